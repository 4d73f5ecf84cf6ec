import { setTimeout as sleep } from "node:timers/promises";

const ANSWER = `Every piece of this answer is an event with an id. The hub stores each one before it passes it on, \
so the model never waits for a reader. When a connection drops, the reader sends the last id that it saw, \
and the hub goes on from there. Nothing is lost, and nothing comes twice.`;

/**
 * Answers word by word in SSE, as model APIs do.
 * @param {import("express").Request} request
 * @param {import("express").Response} response
 */
export async function fakeModel(request, response) {
  response.type("text/event-stream");
  for (const text of `You asked: ${request.body.prompt}\n\n${ANSWER}`.split(/(?= )/)) {
    response.write(`event: delta\ndata: ${JSON.stringify({ text })}\n\n`);
    await sleep(100);
  }
  response.end();
}
