import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import escape from "escape-html";
import express from "express";
import { connect } from "topics-client";

const PUBLISH_WITHIN = 30_000;

const hubUrl = process.env.TOPICS_URL ?? "http://localhost:8080";
const hub = connect(hubUrl);
const port = Number(process.env.PORT ?? 3000);
const page = readFileSync(`${import.meta.dirname}/index.html`, "utf8").replace("{{hub}}", escape(hubUrl));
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

  try {
    // A publish waits out a restart of the hub, and is stored once.
    await hub.publish("kitchen", `<li>${dish}</li>`, { event: "order", retryFor: PUBLISH_WITHIN });
    const summary = `Last order: <strong>${dish}</strong>`;
    await hub.publish("kitchen", summary, { event: "summary", retryFor: PUBLISH_WITHIN });
    return response.sendStatus(204);
  } catch (error) {
    return response.status(502).type("text").send(/** @type {Error} */ (error).message);
  }
});

app.listen(port, "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`Open http://localhost:${port}`);
});
