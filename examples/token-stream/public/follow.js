import { createParser } from "eventsource-parser";

// Three heartbeats.
const LONGEST_SILENCE = 45_000;

/**
 * Reads a topic until it closes, resuming after any cut. Unlike EventSource, fetch can send a bearer token.
 * @param {string} url
 * @param {string} token
 * @param {(event: import("eventsource-parser").EventSourceMessage) => void} onEvent Gets notices too.
 * @param {(connection: AbortController) => void} onConnect Called before each attempt.
 */
export async function follow(url, token, onEvent, onConnect) {
  let lastId = "";
  let retry = 1000;
  let closed = false;

  while (!closed) {
    // A new parser drops the half-read event of the last connection, which the hub then sends again.
    const parser = createParser({
      onRetry: (milliseconds) => (retry = milliseconds),
      onEvent(event) {
        lastId = event.id ?? lastId;
        closed ||= event.event === "topics.closed";
        onEvent(event);
      },
    });
    const connection = new AbortController();
    let silence = setTimeout(() => connection.abort(), LONGEST_SILENCE);
    onConnect(connection);

    const headers = { Authorization: `Bearer ${token}`, "Last-Event-ID": lastId };
    const reply = await fetch(url, { headers, signal: connection.signal }).catch(() => null);
    if (reply && reply.status >= 400 && reply.status < 500) throw new Error((await reply.json()).detail);

    const reader = reply?.ok ? reply.body?.pipeThrough(new TextDecoderStream()).getReader() : null;
    for (let chunk; (chunk = await reader?.read().catch(() => null)) && !chunk.done;) {
      clearTimeout(silence);
      silence = setTimeout(() => connection.abort(), LONGEST_SILENCE);
      parser.feed(chunk.value);
    }

    clearTimeout(silence);
    if (!closed) await new Promise((resolve) => setTimeout(resolve, retry));
  }
}
