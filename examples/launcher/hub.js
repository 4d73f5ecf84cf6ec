import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { startChild } from "./child.js";

const FROM_CHECKOUT = ["dotnet", "run", "-c", "Release", "--project", `${import.meta.dirname}/../../src/Cli`];
const BANNER = /Topics is listening on (\S+)/;
const LOG_LINE = /^\d{4}-/;

// The first start also builds the hub.
const START_WITHIN = 10 * 60_000;

/** A hub on a free port, with its events in a temporary folder. It keeps both across restarts. */
export class TemporaryHub {
  url = "http://127.0.0.1:0";

  #folder = mkdtempSync(join(tmpdir(), "topics-example-"));
  #settings;
  #key;

  /** @type {ReturnType<typeof startChild> | undefined} */
  #child;
  #removed = false;

  /**
   * @param {string[]} settings
   * @param {string} [key] Without one, the hub is open.
   */
  constructor(settings, key) {
    // The default number of streams is above many machines' limit on open files, of which the hub would warn.
    const all = [...settings, `DataDirectory=${this.#folder}`, "Limits:MaxStreams=5000"];
    this.#settings = all.map((setting) => `--Topics:${setting}`);
    this.#key = key;
  }

  /** Starts the hub, after stopping it if it runs. */
  async start() {
    await this.#child?.stop();
    if (this.#removed) return;

    const command = [...this.#program(), "serve", "--urls", this.url, ...this.#settings];
    this.#child = startChild(command, { Topics__Auth__Key: this.#key }, "pipe");
    this.url = await readAddress(this.#child);
  }

  async remove() {
    this.#removed = true;
    await this.#child?.stop();
    rmSync(this.#folder, { recursive: true, force: true });
  }

  #program() {
    if (process.env.TOPICS_PROGRAM) return [process.env.TOPICS_PROGRAM];
    if (this.#child) return [...FROM_CHECKOUT, "--no-build", "--"];
    return [...FROM_CHECKOUT, "--"];
  }
}

/**
 * Waits for the hub's banner, and passes on the build's errors before it and the hub's log after it.
 * @param {ReturnType<typeof startChild>} child
 * @returns {Promise<string>}
 */
function readAddress({ output, ended }) {
  return new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error("The hub did not start in time.")), START_WITHIN).unref();
    ended.then(() => reject(new Error("The hub did not start.")));

    let started = false;
    createInterface({ input: /** @type {NodeJS.ReadableStream} */ (output) }).on("line", (line) => {
      const banner = BANNER.exec(line);
      if (banner) {
        started = true;
        resolve(banner[1]);
      } else if (!started || LOG_LINE.test(line)) {
        console.log(line);
      }
    });
  });
}
