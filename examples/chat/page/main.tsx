import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { connect } from "topics-client";
import { call } from "./api";
import { Chat } from "./Chat";
import { hubTransport } from "./transport";

// The chat's id is in the address, so that a reload finds the chat again.
const id = new URLSearchParams(location.search).get("chat") || crypto.randomUUID();
history.replaceState(null, "", `?${new URLSearchParams({ chat: id })}`);

const api = `/chats/${encodeURIComponent(id)}`;
const root = createRoot(document.querySelector("main")!);

async function fetchToken() {
  const reply = await call(`${api}/token`);
  return reply.text();
}

try {
  const reply = await call(api);
  const { hubUrl, messages, answerTopic } = await reply.json();
  const transport = hubTransport(connect(hubUrl, { token: fetchToken }), answerTopic);
  root.render(<StrictMode><Chat id={id} saved={messages} transport={transport} /></StrictMode>);
} catch (error) {
  root.render(<p role="alert">{(error as Error).message}</p>);
}
