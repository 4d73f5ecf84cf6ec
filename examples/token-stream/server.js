import { randomUUID } from "node:crypto";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import express from "express";
import { SignJWT } from "jose";
import { fakeModel } from "./fake-model.js";

const hub = process.env.TOPICS_URL ?? "http://localhost:8080";
const port = Number(process.env.PORT ?? 3000);
const model = process.env.MODEL_URL ?? `http://127.0.0.1:${port}/fake-model`;
// An open hub ignores tokens, so any key will do for one.
const key = new TextEncoder().encode(process.env.TOPICS_KEY ?? randomUUID());
const app = express();

/** @param {string} scope */
const mint = (scope) => new SignJWT({ scope }).setProtectedHeader({ alg: "HS256" }).setExpirationTime("15m").sign(key);

/**
 * Pipes the model's response into a topic as it is. The hub parses it, and closes the topic at its end.
 * @param {ReadableStream} body
 * @param {string} topic
 */
async function relay(body, topic) {
  const headers = { "Content-Type": "text/event-stream", Authorization: `Bearer ${await mint(`publish:${topic}`)}` };
  const upload = { method: "POST", headers, body, duplex: "half" };
  const reply = await fetch(`${hub}/publish/${topic}?close=true`, upload);
  const text = await reply.text();
  if (!reply.ok) throw new Error(text);
}

app.use(express.static(`${import.meta.dirname}/public`));
app.use("/parser", express.static(dirname(fileURLToPath(import.meta.resolve("eventsource-parser")))));
app.post("/fake-model", express.json(), fakeModel);

app.post("/answers", express.text({ limit: "1kb" }), async (request, response) => {
  const question = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify({ prompt: request.body }) };
  const answer = await fetch(model, question).catch(() => null);
  if (!answer?.ok || !answer.body) return response.status(502).send("The model did not answer.");

  const topic = `answers/${randomUUID()}`;
  relay(answer.body, topic).catch((error) => console.error(`Could not relay ${topic} to ${hub}: ${error.message}`));

  // This token reads this one answer and nothing else.
  return response.json({ url: `${hub}/subscribe/${topic}?since=all`, token: await mint(`subscribe:${topic}`) });
});

app.listen(port, "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`Open http://localhost:${port}`);
});
