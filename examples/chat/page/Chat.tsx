import { useChat } from "@ai-sdk/react";
import type { ChatTransport } from "ai";
import { type SyntheticEvent, useState } from "react";
import type { Message } from "../chats.js";
import { call } from "./api";

interface Props {
  id: string;
  saved: Message[];
  transport: ChatTransport<Message>;
}

export function Chat({ id, saved, transport }: Props) {
  const [question, setQuestion] = useState("");
  const { messages, setMessages, sendMessage, status, error } = useChat({
    id,
    messages: saved,
    transport,
    resume: true,
    // After a reload, hundreds of chunks may come at once.
    experimental_throttle: 50,
    onFinish({ messages, isError }) {
      // A question that the server did not take goes back into the box.
      const last = messages.at(-1);
      if (isError && last?.role === "user") {
        setMessages(messages.slice(0, -1));
        setQuestion(textOf(last));
      }
    },
  });
  const [stopError, setStopError] = useState("");
  const answering = status === "submitted" || status === "streaming";

  function ask(event: SyntheticEvent) {
    event.preventDefault();
    setStopError("");
    setQuestion("");
    sendMessage({ text: question });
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
      <form onSubmit={ask}>
        <input
          aria-label="Question"
          placeholder="Ask anything"
          value={question}
          onChange={(event) => setQuestion(event.target.value)}
          required
          maxLength={4000}
          autoFocus
        />
        <button disabled={answering}>Ask</button>
        <button type="button" disabled={!answering} onClick={stop}>Stop</button>
      </form>
    </>
  );
}

function Bubble({ message }: { message: Message }) {
  return (
    <article className={message.role}>
      <p>{textOf(message)}</p>
      {message.metadata?.stopped && <small>Stopped</small>}
    </article>
  );
}

function textOf(message: Message) {
  const texts = message.parts.filter((part) => part.type === "text");
  return texts.map((part) => part.text).join("");
}
