import { convertToModelMessages, generateId, streamText } from "ai";
import { hub } from "./hub.js";
import { model } from "./model.js";

/**
 * Starts to answer a chat's last message, and returns the topic on which the answer appears.
 * No request holds the answer, so it goes on whatever becomes of the page.
 * @param {import("./chats.js").Chat} chat
 */
export function startAnswer(chat) {
  const answer = { topic: `chats/${chat.id}/${generateId()}`, stop: new AbortController() };
  chat.answer = answer;

  write(chat, answer.topic, answer.stop.signal).catch((error) => {
    console.error(`The answer on ${answer.topic} was cut off: ${error.message}`);
    answer.stop.abort();
    if (chat.answer === answer) chat.answer = undefined;
  });

  return answer.topic;
}

/**
 * @param {import("./chats.js").Chat} chat
 * @param {string} topic
 * @param {AbortSignal} abortSignal
 */
async function write(chat, topic, abortSignal) {
  const result = streamText({ model, messages: await convertToModelMessages(chat.messages), abortSignal });

  const chunks = result.toUIMessageStream({
    originalMessages: chat.messages,
    generateMessageId: generateId,
    messageMetadata: ({ part }) => (part.type === "abort" ? { stopped: true } : undefined),
    onFinish({ messages }) {
      // These change together, so a page that loads finds the answer in exactly one of them.
      chat.messages = messages;
      chat.answer = undefined;
    },
  });

  // The pipe does not get the signal, because it must still deliver the chunk that says "stopped".
  await hub.pipe(topic, chunks, { close: true });
}
