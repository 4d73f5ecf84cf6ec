import type { ChatTransport, UIMessageChunk } from "ai";
import type { Hub } from "topics-client";
import type { Message } from "../chats.js";
import { call } from "./api";

/**
 * Lets useChat send questions to the app's server and read the answers from the hub.
 * `unfinished` is the topic of the answer that was being written when the page loaded.
 */
export function hubTransport(hub: Hub, unfinished: string | undefined): ChatTransport<Message> {
  return {
    async sendMessages({ chatId, messages }) {
      const question = messages.at(-1)?.parts.find((part) => part.type === "text");
      const reply = await call(`/chats/${chatId}/questions`, { text: question?.text });
      const { answerTopic } = await reply.json();
      return readAnswer(hub, answerTopic);
    },

    // The hub keeps a closed topic, so this works even if the answer has ended since the page loaded.
    async reconnectToStream() {
      return unfinished ? readAnswer(hub, unfinished) : null;
    },
  };
}

/** Reads an answer from its start. The client resumes by itself, so the SDK never sees a lost connection. */
function readAnswer(hub: Hub, topic: string): ReadableStream<UIMessageChunk> {
  let unsubscribe: () => void;

  return new ReadableStream({
    start(chunks) {
      // chunks.error() would discard the words that have not been shown yet.
      function fail(errorText: string) {
        unsubscribe();
        chunks.enqueue({ type: "error", errorText });
        chunks.close();
      }

      unsubscribe = hub.subscribe(topic, {
        since: "all",
        onEvent: ({ data }) => chunks.enqueue(JSON.parse(data)),
        onGap: () => fail("The hub no longer has all of this answer. Reload once it has ended."),
        onClosed: ({ complete }) => (complete ? chunks.close() : fail("The server stopped writing this answer.")),
        onStatus(status, error) {
          if (status === "failed") fail(error?.message ?? "The hub refused to send this answer.");
        },
      });
    },
    cancel: () => unsubscribe(),
  });
}
