import express from "express";
import { connect } from "topics-client";
import { runTicker } from "./ticker.js";

const hub = process.env.TOPICS_URL ?? "http://localhost:8080";
const port = Number(process.env.PORT ?? 3000);
const app = express();

app.use(express.static(`${import.meta.dirname}/public`));

app.get("/config", (_, response) => response.json({ hub }));

app.listen(port, "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`Open http://localhost:${port}`);
});

await runTicker(connect(hub));
