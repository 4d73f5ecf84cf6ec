// Follows a subscription across cuts. It reads NDJSON with fetch, since EventSource can neither send a header nor say why it failed.
import { access, explain, Refusal, send } from "./hub.js";

/**
 * @typedef {{ topic: string | null, id: string | null, event: string, data: string, time: string }} Envelope
 * @typedef {"live" | "waiting" | "refused" | "ended"} State
 * @typedef {object} Listener
 * @property {(state: State, words: string) => void} onState
 * @property {(hubTime: number) => void} onOpen
 * @property {(event: Envelope) => void} onEvent
 * @property {(kind: "info" | "warning" | "gap", words: string) => void} onNotice
 */

// Three missed heartbeats, at the hub's default.
const longestSilence = 50_000;
const firstDelay = 500;
const longestDelay = 10_000;
const longestTurn = 12;

/** @type {Record<string, string>} */
const farewells = {
  shutdown: "The gateway is shutting down.",
  lifetime: "The stream reached the hub's time limit.",
  "token-expired": "The token expired.",
  unavailable: "The hub cannot reach its cluster or store.",
  overloaded: "The gateway is full.",
};

export class Stream {
  #path;
  #listener;
  #run = new AbortController();
  #lastId = "";
  #farewell = "";

  /** @type {Set<string>} The topics that have not closed. */
  #open = new Set();

  /**
   * @param {string} path A subscription with format=ndjson.
   * @param {Listener} listener
   */
  constructor(path, listener) {
    this.#path = path;
    this.#listener = listener;
  }

  stop() {
    this.#run.abort();
  }

  /** Connects, or connects anew from the last id. Ends when stopped or refused, or when every topic has closed. */
  async start() {
    this.stop();
    const { signal } = (this.#run = new AbortController());
    this.#listener.onState("waiting", "Connecting…");
    let delay = firstDelay;
    while (!signal.aborted) {
      const started = performance.now();
      const outcome = await this.#connect(signal).catch((error) => (error instanceof Refusal ? error : "cut"));
      if (signal.aborted) {
        return;
      }
      if (outcome === "closed") {
        return this.#listener.onState("ended", "Closed. No more events will come.");
      }
      if (outcome instanceof Refusal && !outcome.isPassing) {
        return this.#listener.onState("refused", `Refused. ${outcome.message}`);
      }

      this.#listener.onState("waiting", `${this.#farewell || explain(outcome)} Reconnecting…`);
      delay = performance.now() - started > longestDelay ? firstDelay : delay;
      await new Promise((resolve) => setTimeout(resolve, delay * (0.75 + Math.random() / 2)));
      delay = Math.min(delay * 2, longestDelay);
    }
  }

  /**
   * @param {AbortSignal} stopped
   * @returns {Promise<"closed" | "cut">}
   */
  async #connect(stopped) {
    const attempt = new AbortController();
    const abort = () => attempt.abort();
    stopped.addEventListener("abort", abort);
    let watchdog = setTimeout(abort, longestSilence);
    this.#farewell = "";
    try {
      const { status, body } = await send(this.#path, { signal: attempt.signal, headers: this.#lastId ? { "Last-Event-ID": this.#lastId } : {} });
      if (status === 204 || !body) {
        return "closed";
      }

      const reader = body.pipeThrough(new TextDecoderStream()).getReader();
      let unfinished = "";
      let turnStarted = performance.now();
      for (let chunk = await reader.read(); !chunk.done && !stopped.aborted; chunk = await reader.read()) {
        clearTimeout(watchdog);
        watchdog = setTimeout(abort, longestSilence);
        const lines = chunk.value.split("\n");
        lines[0] = unfinished + lines[0];
        unfinished = lines.pop() ?? "";
        lines.forEach((line) => this.#take(JSON.parse(line)));
        if (performance.now() - turnStarted > longestTurn) {
          await giveWay();
          turnStarted = performance.now();
        }
      }
      return this.#lastId && this.#open.size === 0 ? "closed" : "cut";
    } finally {
      clearTimeout(watchdog);
      stopped.removeEventListener("abort", abort);
      abort();
    }
  }

  /** @param {Envelope} envelope */
  #take(envelope) {
    if (envelope.event.startsWith("topics.")) {
      this.#takeNotice(envelope);
    } else {
      this.#listener.onEvent(envelope);
    }
    this.#lastId = envelope.id ?? this.#lastId;
  }

  /** @param {Envelope} notice */
  #takeNotice({ event, data, time }) {
    const listener = this.#listener;
    const { topics, topic, reason, complete } = JSON.parse(data);
    switch (event) {
      case "topics.open":
        this.#open = new Set(topics);
        this.#farewell = "The connection was lost.";
        listener.onOpen(Date.parse(time));
        listener.onState("live", "Connected");
        if (this.#lastId) {
          listener.onNotice("info", "Reconnected, and resumed where the stream left off.");
        }
        break;
      case "topics.gap":
        listener.onNotice("gap", reason === "expired"
          ? `Events on ${topic} were missed: they left the hub's history before this page read them.`
          : `Events on ${topic} may have been missed: the hub does not know this page's position, as after a purge or a restore.`);
        break;
      case "topics.closed":
        this.#open.delete(topic);
        listener.onNotice(complete ? "info" : "warning", complete ? `${topic} was closed.` : `${topic} was closed, but its upload was cut off.`);
        break;
      case "topics.reconnect":
        // A cookie may have been renewed meanwhile, but a pasted token has not.
        if (reason === "token-expired" && access.token) {
          access.onChallenge();
          throw new Refusal(401, "The token has expired. Paste a new one, and the stream will resume.");
        }
        this.#farewell = farewells[reason] ?? "The hub ended the stream.";
        break;
    }
  }
}

/** In a flood a read is always ready, which would starve input and painting. Unlike a timer, a message is not slowed in a hidden tab. */
function giveWay() {
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => resolve(port1.close());
    port2.postMessage(null);
  });
}
