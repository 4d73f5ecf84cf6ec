// Runs an example, with a hub of its own unless TOPICS_URL names one. No example imports anything from this folder.
import { randomBytes } from "node:crypto";
import { createInterface } from "node:readline";
import { startChild } from "./child.js";
import { examples } from "./examples.js";
import { TemporaryHub } from "./hub.js";

const [name, ...options] = process.argv.slice(2);
const { command, settings = [], tokens } = examples[name];

/** @type {TemporaryHub | undefined} */
let hub;

/** @type {ReturnType<typeof startChild> | undefined} */
let app;

/** @param {number} code */
async function exit(code) {
  await app?.stop();
  await hub?.remove();
  process.exit(code);
}

/** @param {Error} error */
function fail(error) {
  console.error(error.message);
  return exit(1);
}

/** @param {TemporaryHub} running */
async function restartOnEnter(running) {
  const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
  while (!(await lines.next()).done) {
    console.log("Restarting the hub…");
    await running.start();
    console.log("The hub is back.");
  }
}

/** Returns the variables that tell the example of its hub. */
async function provideHub() {
  if (process.env.TOPICS_URL) return {};

  console.log("Starting a hub. The first time, building it takes a minute or two.");
  const key = tokens ? randomBytes(32).toString("hex") : undefined;
  hub = new TemporaryHub(settings, key);
  await hub.start();
  console.log(`The hub is at ${hub.url}. Press Enter to restart it, or Ctrl+C to stop.`);
  restartOnEnter(hub).catch(fail);
  return { TOPICS_URL: hub.url, TOPICS_KEY: key };
}

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  process.on(signal, () => exit(0));
}

const variables = await provideHub().catch(fail);
app = startChild([...command, ...options], variables ?? {}, "inherit");
await exit((await app.ended) ?? 0);
