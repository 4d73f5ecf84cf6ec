// Stands in for your database.

/** @typedef {import("ai").UIMessage<{ stopped?: boolean }>} Message */

/**
 * @typedef {object} Chat
 * @property {string} id
 * @property {Message[]} messages An answer is added once it has ended.
 * @property {{ topic: string, stop: AbortController }} [answer] The one that is being written.
 */

const MAX_CHATS = 1000;

/** @type {Map<string, Chat>} */
const chats = new Map();

/**
 * Returns the chat with this id, which is empty if it is new. A new chat may push out the oldest.
 * @param {string} id
 */
export function openChat(id) {
  const chat = chats.get(id) ?? { id, messages: [] };
  chats.set(id, chat);

  if (chats.size > MAX_CHATS) {
    const [oldest] = chats.values();
    oldest.answer?.stop.abort();
    chats.delete(oldest.id);
  }

  return chat;
}
