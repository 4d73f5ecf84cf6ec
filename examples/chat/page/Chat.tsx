import { useChat } from "@ai-sdk/react";
import type { ChatTransport } from "ai";
import { useState } from "react";
import type { Message } from "../chats.js";
import { call } from "./api";

interface Props {
  id: string;
  saved: Message[];
  transport: ChatTransport<Message>;
}

export function Chat({ id, saved, transport }: Props) {
  const { messages, sendMessage, status, error } = useChat({
    id,
    messages: saved,
    transport,
    resume: true,
    // After a reload, hundreds of chunks may come at once.
    experimental_throttle: 50,
  });
  const [stopError, setStopError] = useState("");
  const answering = status === "submitted" || status === "streaming";

  function ask(form: FormData) {
    setStopError("");
    sendMessage({ text: String(form.get("question")) });
  }

  // useChat's own stop() would only stop reading. The server stops the model, and ends the answer for every reader.
  function stop() {
    setStopError("");
    call(`/chats/${id}/stop`, {}).catch(() => setStopError("The server did not answer. Press Stop again."));
  }

  return (
    <>
      <section aria-label="Conversation">
        <div>{messages.map((message) => <Bubble key={message.id} message={message} />)}</div>
      </section>
      <p role="status">{answering && "Answering…"}</p>
      <p role="alert">{stopError || error?.message}</p>
      <form action={ask}>
        <input name="question" aria-label="Question" placeholder="Ask anything" required maxLength={4000} autoFocus />
        <button disabled={answering}>Ask</button>
        <button type="button" disabled={!answering} onClick={stop}>Stop</button>
      </form>
    </>
  );
}

function Bubble({ message }: { message: Message }) {
  const texts = message.parts.filter((part) => part.type === "text");
  return (
    <article className={message.role}>
      <p>{texts.map((part) => part.text).join("")}</p>
      {message.metadata?.stopped && <small>Stopped</small>}
    </article>
  );
}
