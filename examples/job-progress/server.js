import { randomUUID } from "node:crypto";
import express from "express";
import { connect } from "topics-client";
import { runJob } from "./worker.js";

const hubUrl = process.env.TOPICS_URL ?? "http://localhost:8080";
const hub = connect(hubUrl);
const port = Number(process.env.PORT ?? 3000);
const app = express();

app.use(express.static(`${import.meta.dirname}/public`));

app.get("/config", (_, response) => response.json({ hub: hubUrl }));

app.post("/jobs", (_, response) => {
  const job = randomUUID();
  runJob(hub, job).catch((error) => console.error(`Job ${job} was cut off: ${error.message}`));
  response.redirect(303, `/?job=${job}`);
});

app.listen(port, "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`Open http://localhost:${port}`);
});
