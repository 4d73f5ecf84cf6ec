import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import escape from "escape-html";
import express from "express";

const hub = process.env.TOPICS_URL ?? "http://localhost:8080";
const port = Number(process.env.PORT ?? 3000);
const page = readFileSync(`${import.meta.dirname}/index.html`, "utf8").replace("{{hub}}", escape(hub));
const app = express();

/** @param {string} file */
const folderOf = (file) => express.static(dirname(fileURLToPath(import.meta.resolve(file))));

app.use(express.static(`${import.meta.dirname}/public`));
app.use("/htmx", folderOf("htmx.org/dist/htmx.min.js"));
app.use("/sse", folderOf("htmx-ext-sse"));

app.get("/", (_, response) => response.send(page));

app.post("/orders", express.urlencoded(), async (request, response) => {
  // htmx puts an event's data into the page as HTML, so whoever publishes must escape it.
  const dish = escape(String(request.body?.dish ?? "").trim());
  if (!dish) return response.status(400).send("Name a dish.");

  const reply = await fetch(`${hub}/publish`, {
    method: "POST",
    body: JSON.stringify([
      { topic: "kitchen", event: "order", data: `<li>${dish}</li>` },
      { topic: "kitchen", event: "summary", data: `Last order: <strong>${dish}</strong>` },
    ]),
    signal: AbortSignal.timeout(30_000),
  }).catch(() => Response.json({ detail: `No hub answers at ${hub}.` }, { status: 503 }));

  // A batch that failed in part is 207, which fetch counts as ok.
  const text = await reply.text();
  return reply.status === 200 ? response.sendStatus(204) : response.status(502).type("text").send(text);
});

app.listen(port, "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`Open http://localhost:${port}`);
});
