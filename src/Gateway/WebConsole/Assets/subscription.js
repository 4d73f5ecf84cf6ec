// The tail's subscription. The hub's JavaScript client reconnects, resumes, and shares one connection among the tabs.
// This file puts what it reports into words, and keeps the place when the token changes.
import { connect } from "../client.js";
import { access, base } from "./hub.js";
import { isPattern } from "./patterns.js";
import { describeGap, describeInterruption, describeRefusal } from "./troubles.js";

/**
 * @import { Closing, Member, Status, TopicEvent, TopicsError } from "../client.js"
 * @import { View } from "./view.js"
 */

/**
 * @typedef {"live" | "waiting" | "refused" | "ended"} State
 * @typedef {object} Listener
 * @property {(state: State, words: string) => void} onState
 * @property {() => void} onOpen
 * @property {(event: TopicEvent) => void} onEvent
 * @property {(kind: "info" | "warning" | "gap", words: string) => void} onNotice
 * @property {(members: Member[], topic: string) => void} onPresence
 */

export class Subscription {
  #view;
  #listener;
  #unsubscribe = () => {};

  /** @type {string | undefined} */
  #lastId;

  /** The hub answers 400 if it tracks none of the topics, and has no other way to say so. */
  #asksForMembers;

  /**
   * @param {View} view
   * @param {Listener} listener
   */
  constructor(view, listener) {
    this.#view = view;
    this.#listener = listener;
    this.#asksForMembers = !view.topics.every(isPattern);
  }

  stop() {
    this.#unsubscribe();
  }

  /** Subscribes with the token that is now in use, and goes on from the last id if there is one. */
  start() {
    this.stop();

    // Given a function, the client tries again when a token ends. A cookie may have been renewed by then.
    const hub = connect(base, { token: access.token || (() => undefined) });
    const { topics, events, where, since } = this.#view;
    this.#unsubscribe = hub.subscribe(topics, {
      since,
      lastEventId: this.#lastId,
      event: events,
      where,
      onEvent: this.#listener.onEvent,
      onPresence: this.#asksForMembers ? this.#listener.onPresence : undefined,
      onGap: (gap) => this.#listener.onNotice("gap", describeGap(gap)),
      onClosed: (closing) => this.#onClosed(closing),
      onEnd: () => this.#listener.onState("ended", "Closed. No more events will come."),
      onCheckpoint: (id) => (this.#lastId = id),
      onStatus: (status, error) => this.#onStatus(status, error),
    });
  }

  /**
   * @param {Status} status
   * @param {TopicsError} [error]
   */
  #onStatus(status, error) {
    if (error?.status === 401) {
      access.onChallenge();
    }

    if (status === "open") {
      this.#onOpen();
    } else if (!error) {
      this.#listener.onState("waiting", "Connecting…");
    } else if (status === "failed") {
      this.#onRefused(error);
    } else {
      this.#listener.onState("waiting", `${describeInterruption(error)} Reconnecting…`);
    }
  }

  #onOpen() {
    this.#listener.onOpen();
    this.#listener.onState("live", "Connected");
    if (this.#lastId) {
      this.#listener.onNotice("info", "Reconnected, and resumed where the stream left off.");
    }
  }

  /** @param {TopicsError} error */
  #onRefused(error) {
    // Any other cause of a 400 comes up again in the second attempt.
    if (error.status === 400 && this.#asksForMembers) {
      this.#asksForMembers = false;
      this.start();
      return;
    }

    this.#listener.onState("refused", describeRefusal(error, this.#view.topics));
  }

  /** @param {Closing} closing */
  #onClosed({ topic, complete }) {
    if (complete) {
      this.#listener.onNotice("info", `${topic} was closed.`);
    } else {
      this.#listener.onNotice("warning", `${topic} was closed, but its upload was cut off.`);
    }
  }
}
