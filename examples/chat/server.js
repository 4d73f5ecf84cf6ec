import { generateId } from "ai";
import { buildSync } from "esbuild";
import express from "express";
import { startAnswer } from "./answer.js";
import { openChat } from "./chats.js";
import { hubUrl, mint } from "./hub.js";

const MAX_MESSAGES = 100;
const MAX_QUESTION = 4000;

const port = Number(process.env.PORT ?? 3000);
const entryPoints = [`${import.meta.dirname}/page/main.tsx`];
const [script] = buildSync({ entryPoints, bundle: true, format: "esm", write: false }).outputFiles;
const app = express();

app.use(express.static(`${import.meta.dirname}/public`));
app.get("/main.js", (_, response) => response.type("js").send(script.text));

// Whoever knows a chat's random id may use it. A real application checks here that the chat is its user's.
app.param("id", (_, response, next, id) => {
  // The id goes into a grant, where a space or a * would allow more.
  if (!/^[0-9a-f-]{36}$/.test(id)) return response.status(404).send("There is no such chat.");

  response.set("Cache-Control", "no-store");
  return next();
});

app.get("/chats/:id", (request, response) => {
  const { messages, answer } = openChat(request.params.id);
  response.json({ hubUrl, messages, answerTopic: answer?.topic });
});

app.get("/chats/:id/token", async (request, response) => {
  const { id } = request.params;
  response.type("text").send(await mint({ sub: id, scope: `subscribe:chats/${id}/*` }));
});

app.post("/chats/:id/questions", express.json(), (request, response) => {
  const text = request.body?.text;
  if (typeof text !== "string" || !text.trim() || text.length > MAX_QUESTION) {
    return response.status(400).send(`A question has 1 to ${MAX_QUESTION} characters.`);
  }

  const chat = openChat(request.params.id);
  if (chat.answer) return response.status(409).send("Another tab is being answered. Ask again afterwards.");
  if (chat.messages.length >= MAX_MESSAGES) return response.status(409).send("This chat is full. Start a new one.");

  chat.messages.push({ id: generateId(), role: "user", parts: [{ type: "text", text }] });
  return response.json({ answerTopic: startAnswer(chat) });
});

app.post("/chats/:id/stop", (request, response) => {
  openChat(request.params.id).answer?.stop.abort();
  response.sendStatus(204);
});

app.listen(port, "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`Open http://localhost:${port}`);
});
