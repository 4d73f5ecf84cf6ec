import { fileURLToPath } from "node:url";
import express from "express";
import { connect } from "topics-client";
import { runBackEnd } from "./back-end.js";

const hub = process.env.TOPICS_URL ?? "http://localhost:8080";
const port = Number(process.env.PORT ?? 3000);
const app = express();

app.use(express.static(`${import.meta.dirname}/public`));

// The hub serves this file too, but then the page could not load while the hub restarts.
app.use("/topics-client", express.static(fileURLToPath(new URL(".", import.meta.resolve("topics-client")))));

app.get("/config", (_, response) => response.json({ hub }));

app.listen(port, "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`Open http://localhost:${port}/?user=ann and http://localhost:${port}/?user=bob`);
});

runBackEnd(connect(hub));
