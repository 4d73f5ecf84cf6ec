// The JavaScript client of Topics. client.d.ts describes it for its users.
//
//   Subscription ─┐
//   Subscription ─┴─ Subscriber ─ Tab ─ Leader ─ Connection ─── POST /subscribe/ ─── the hub
//                                  │ BroadcastChannel
//   Subscription ─── Subscriber ─ Tab
//
// A subscription keeps its own place, and takes only lines that follow on from it. So nothing is lost or repeated,
// whichever tab leads, and even while two do.

/**
 * @import { ConnectOptions, Hub, Member, Piped, PipeOptions, Published, PublishOptions } from "./client.js"
 * @import { Status, SubscribeOptions, TopicEvent } from "./client.js"
 */

/**
 * @typedef {TopicEvent & { part?: number }} Line An event or a notice, as the hub sends it.
 * @typedef {{ key: string, target: string, place: string }} Wish What a subscription asks of the leader.
 * @typedef {Wish & { tab: string, missedCalls: number, hasEnded: boolean }} HeldWish A wish as the leader keeps it.
 * @typedef {{ keys: string[], after: string, lines: Line[] }} Delivery Lines that follow the place `after`.
 * @typedef {{ type: "lead" }
 *   | { type: "resign", patience: number }
 *   | { type: "deliver", deliveries: Delivery[] }
 *   | { type: "interrupt", message: string, code: string, status: number }} Announcement What the leader tells all.
 * @typedef {{ type: "ask" } | { type: "wish", tab: string, wishes: Wish[] }} Request What a tab tells the leader.
 */

const second = 1000;

/**
 * @param {string | URL} url
 * @param {ConnectOptions} [options]
 * @returns {Hub}
 */
export function connect(url, options = {}) {
  const api = new Api(url, options);
  const subscriber = new Subscriber(api, options);
  return {
    subscribe: (topics, subscribeOptions = {}) => subscriber.add(topics, subscribeOptions),
    async publish(topic, data, publishOptions = {}) {
      const text = toText(data);
      await subscriber.opened();
      return publish(api, topic, text, publishOptions);
    },
    async pipe(topic, items, pipeOptions = {}) {
      return new Pipe(api, topic, pipeOptions, subscriber.opened()).run(items);
    },
  };
}

export class TopicsError extends Error {
  name = "TopicsError";

  /** @param {string} message @param {string} code */
  constructor(message, code, status = 0) {
    super(message);
    this.code = code;
    this.status = status;
  }
}

// Subscribing

/** One call of `subscribe`: its place, and its callbacks. */
class Subscription {
  /** The leader knows it by this. With a new key, the leader starts again from the place. */
  key = randomId();

  /** The query parameters that say where it goes on. */
  place;

  /** Settles once it has opened, or has met trouble, or has been stopped. */
  attempted;

  /** How many tokens the client had asked for when this was made. */
  earlierTokens = 0;

  /** It is left out of the connection while a token is fetched for it. */
  isParked = false;

  #target;
  #options;
  #storageKey;
  #onStopped;
  #settleAttempt = () => {};
  #isStopped = false;
  #reported = "";

  /** @type {Map<string, Map<string, Member>>} By topic, and then by user. */
  #members = new Map();

  /**
   * @param {string} hub
   * @param {string | readonly string[]} topics
   * @param {SubscribeOptions & { as?: string }} options
   * @param {() => void} onStopped
   */
  constructor(hub, topics, options, onStopped) {
    const { since, last, lastEventId, remember, event, where, as, onPresence } = options;
    const path = [topics].flat().map(encodeName).join(",");
    this.#target = `${path}?${toQuery({ event, where, as, presence: onPresence && true })}`;
    this.#options = options;
    this.#onStopped = onStopped;
    this.#storageKey = remember ? `topics ${hub} ${path} ${remember}` : "";
    this.place = this.#recall() ?? toQuery({ since, last, lastEventId });
    this.attempted = new Promise((resolve) => (this.#settleAttempt = () => resolve(undefined)));

    // Later, so that the callback can use what subscribe returns.
    queueMicrotask(() => this.#report("connecting"));
  }

  /** @returns {Wish} */
  get wish() {
    return { key: this.key, target: this.#target, place: this.place };
  }

  /** @param {Line} line */
  take(line) {
    if (this.#isStopped) {
      return;
    }

    this.place = placeAfter(line);

    // A reloaded page must hear of the closing again, or it would wait for events that never come.
    if (line.event !== "topics.closed" && line.event !== "topics.end") {
      this.#remember();
    }

    const { topic, id, event, data, time } = line;
    if (event.startsWith("topics.")) {
      this.#takeNotice(event, JSON.parse(data));
    } else {
      callSafely(this.#options.onEvent, { topic, id, event, data, time });
    }

    if (!this.#isStopped) {
      callSafely(this.#options.onCheckpoint, id);
    }
  }

  /** @param {TopicsError} error */
  interrupt(error) {
    this.#settleAttempt();
    this.#report("connecting", error);
  }

  /** @param {TopicsError} error */
  fail(error) {
    this.#report("failed", error);
    this.stop();
  }

  stop() {
    if (!this.#isStopped) {
      this.#isStopped = true;
      this.#settleAttempt();
      this.#onStopped();
    }
  }

  /** @param {string} name @param {any} notice */
  #takeNotice(name, notice) {
    switch (name) {
      case "topics.open":
        this.#settleAttempt();
        this.#report("open");
        break;
      case "topics.gap":
        callSafely(this.#options.onGap, notice);
        break;
      case "topics.closed":
        callSafely(this.#options.onClosed, notice);
        break;
      case "topics.presence":
        this.#takePresence(notice);
        break;
      case "topics.end":
        this.stop();
        callSafely(this.#options.onEnd);
        break;
    }
  }

  /** @param {{ topic: string, reset: boolean, joined: Member[], left: string[], more?: boolean }} notice */
  #takePresence({ topic, reset, joined, left, more }) {
    const members = this.#members.get(topic) ?? new Map();
    this.#members.set(topic, members);
    if (reset) {
      members.clear();
    }
    joined.forEach((member) => members.set(member.user, member));
    left.forEach((user) => members.delete(user));
    if (!more) {
      const inOrder = [...members.keys()].sort().map((user) => members.get(user));
      callSafely(this.#options.onPresence, inOrder, topic);
    }
  }

  /** @param {Status} status @param {TopicsError} [error] */
  #report(status, error) {
    const news = `${status} ${error?.code} ${error?.status}`;
    if (news !== this.#reported && !this.#isStopped) {
      this.#reported = news;
      callSafely(this.#options.onStatus, status, error);
    }
  }

  #recall() {
    return this.#storageKey ? tryOrSkip(() => sessionStorage.getItem(this.#storageKey)) : undefined;
  }

  #remember() {
    if (this.#storageKey) {
      tryOrSkip(() => sessionStorage.setItem(this.#storageKey, this.place));
    }
  }
}

/** Holds a client's subscriptions. While there are any, it finds them a token, and a seat among that user's tabs. */
class Subscriber {
  #api;
  #options;

  /** @type {Set<Subscription>} */
  #subscriptions = new Set();

  /** @type {AbortController | undefined} Set while there are subscriptions. */
  #inUse;

  /** @type {AbortController | undefined} Set while there are subscriptions and the page is running. */
  #running;

  /** @type {Tab | undefined} */
  #tab;

  /** @param {Api} api @param {ConnectOptions} options */
  constructor(api, options) {
    this.#api = api;
    this.#options = options;
  }

  get all() {
    return [...this.#subscriptions];
  }

  /** @param {string | readonly string[]} topics @param {SubscribeOptions} options */
  add(topics, options) {
    const withUser = { ...options, as: this.#options.as };
    const subscription = new Subscription(this.#api.base, topics, withUser, () => this.#remove(subscription));
    subscription.earlierTokens = this.#api.tokensAskedFor;
    this.#subscriptions.add(subscription);
    this.#tab?.sendWishes();
    if (!this.#inUse) {
      this.#inUse = new AbortController();
      listen(["pagehide", "freeze"], () => this.#suspend(), this.#inUse.signal);
      listen(["pageshow", "resume"], () => this.#resume(), this.#inUse.signal);
      this.#resume();
    }
    return () => subscription.stop();
  }

  /** Waits briefly for new subscriptions to open, so that they get what this client publishes next. */
  async opened() {
    const attempts = Promise.all(this.all.map((subscription) => subscription.attempted));
    await within(2 * second, undefined, () => attempts).catch(() => {});
  }

  /**
   * The user may have gained the grant since the token was made. The other subscriptions go on meanwhile.
   * @param {Subscription} subscription
   * @param {TopicsError} refusal
   * @param {string} token
   */
  async retryOrFail(subscription, refusal, token) {
    if (!this.#api.mayRenewToken(refusal, 0)) {
      subscription.fail(refusal);
      return;
    }

    // A token that is newer than the subscription is new enough.
    if (this.#api.tokensAskedFor === subscription.earlierTokens) {
      this.#api.forgetToken();
    }

    subscription.isParked = true;
    const newToken = await this.#api.token().catch(() => token);
    if (meaningOf(newToken) === meaningOf(token)) {
      subscription.fail(refusal);
      return;
    }

    subscription.isParked = false;
    this.#tab?.leave();
  }

  /** @param {Subscription} subscription */
  #remove(subscription) {
    this.#subscriptions.delete(subscription);
    if (this.#subscriptions.size > 0) {
      this.#tab?.sendWishes();
      return;
    }

    this.#inUse?.abort();
    this.#inUse = undefined;
    this.#suspend();

    // The next subscription may be another user's.
    this.#api.forgetToken();
  }

  #suspend() {
    this.#running?.abort();
    this.#running = undefined;
    this.#tab?.leave();
  }

  #resume() {
    if (!this.#running) {
      this.#running = new AbortController();
      void this.#run(this.#running.signal);
    }
  }

  /** Each round has one token. @param {AbortSignal} signal */
  async #run(signal) {
    let failures = 0;
    let renewals = 0;
    while (!signal.aborted) {
      const startedAt = Date.now();
      const { error, wasServed } = await this.#takeSeat(signal);
      if (!error || signal.aborted) {
        continue;
      }

      if (wasServed) {
        renewals = 0;
      }

      if (isTemporary(error)) {
        this.all.forEach((subscription) => subscription.interrupt(error));
      } else if (this.#api.mayRenewToken(error, renewals)) {
        renewals++;

        // The other tabs' tokens may have ended too, so they wait a moment for this one to be back with a new one.
        this.#tab?.leave(wasServed ? second : 0);
        this.all.forEach((subscription) => subscription.interrupt(error));
      } else {
        // The other tabs try for themselves, since the fault may lie with this one's token.
        this.#tab?.leave();
        this.all.forEach((subscription) => subscription.fail(error));
      }

      if (wasServed && Date.now() - startedAt > second) {
        failures = 0;
      } else {
        await backOff(failures++, signal);
      }
    }
  }

  /**
   * Returns when the tab has left, or the hub has refused its whole connection, or there is no token.
   * @param {AbortSignal} signal
   * @returns {Promise<{ error?: TopicsError, wasServed?: boolean }>}
   */
  async #takeSeat(signal) {
    try {
      const token = await this.#api.token();
      signal.throwIfAborted();
      const tab = new Tab(this, this.#api, token, channelFor(this.#api.base, token, this.#options));
      this.#tab = tab;
      const error = await tab.ended;
      return { error, wasServed: tab.wasServed };
    } catch (error) {
      return { error: asTopicsError(error) };
    }
  }
}

// Sharing a connection

// Claims that differ between two tokens that mean the same. The last four are Microsoft's and Clerk's.
const serialClaims = new Set(["exp", "iat", "nbf", "jti", "uti", "aio", "rh", "fva"]);

// Raise it with any change to the messages, since tabs with different versions of this file can be open together.
const messageFormat = 1;

/**
 * Tabs meet only if their tokens mean the same, since one tab's token serves them all.
 * @param {string} hub
 * @param {string} token
 * @param {ConnectOptions} options
 */
function channelFor(hub, token, { share = true, as, credentials }) {
  const isInBrowser = "location" in globalThis;
  if (!share || !isInBrowser) {
    return undefined;
  }

  const name = JSON.stringify(["topics", messageFormat, hub, as, credentials, meaningOf(token)]);
  return tryOrSkip(() => new BroadcastChannel(name));
}

/** @param {string} token */
function meaningOf(token) {
  try {
    const payload = token.split(".")[1].replaceAll("-", "+").replaceAll("_", "/");
    const claims = Object.entries(JSON.parse(atob(payload)));
    return JSON.stringify(claims.filter(([name]) => !serialClaims.has(name)).sort());
  } catch {
    return token;
  }
}

/**
 * One client among those of a user. It follows the newest leader that it hears of, and leads if it hears of none. It
 * uses no Web Lock: a plain-HTTP page has none, and a frozen tab would keep one.
 */
class Tab {
  static #patienceAtStart = 50;
  static #patience = 2 * second;

  /** @type {Promise<TopicsError | undefined>} Settles when it leaves, or with the refusal of its connection. */
  ended;
  wasServed = false;

  #id = randomId();
  #subscriber;
  #api;
  #token;
  #channel;
  #hasLeft = false;

  /** @type {(refusal?: TopicsError) => void} */
  #end = () => {};

  /** Names the leader that it follows or is. A later leader's term sorts after an earlier one's. */
  #term = "";

  /** @type {Leader | undefined} */
  #leader;

  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;

  /**
   * @param {Subscriber} subscriber
   * @param {Api} api
   * @param {string} token
   * @param {BroadcastChannel | undefined} channel
   */
  constructor(subscriber, api, token, channel) {
    this.#subscriber = subscriber;
    this.#api = api;
    this.#token = token;
    this.#channel = channel;
    this.ended = new Promise((resolve) => (this.#end = resolve));

    // Lines for the old keys may have been sent while nobody listened.
    subscriber.all.forEach((subscription) => (subscription.key = randomId()));
    channel?.addEventListener("message", (event) => this.#receive(event.data));
    this.#askForLeader(channel ? Tab.#patienceAtStart : 0);
  }

  sendWishes() {
    const wishes = this.#active().map((subscription) => subscription.wish);
    this.#send({ type: "wish", tab: this.#id, wishes });
  }

  /** If it leads, the others wait for this long before one takes over. */
  leave(patience = 0) {
    this.#send(this.#leader ? { type: "resign", patience } : { type: "wish", tab: this.#id, wishes: [] });
    this.#hasLeft = true;
    clearTimeout(this.#timer);
    this.#leader?.stop();
    this.#channel?.close();
    this.#end();
  }

  /**
   * A leader hears its own messages too, so that it follows itself as the others do.
   * @param {Announcement | Request} message
   */
  #send(message) {
    if (this.#hasLeft) {
      return;
    }

    const withTerm = { ...message, term: this.#term };
    this.#channel?.postMessage(withTerm);
    if (this.#leader && message.type !== "resign") {
      this.#receive(withTerm);
    }
  }

  /** @param {(Announcement | Request) & { term: string }} message */
  #receive(message) {
    if (message.type === "lead" && message.term > this.#term) {
      this.#leader?.stop();
      this.#leader = undefined;
      this.#term = message.term;
    }

    const isCurrent = message.term === this.#term;
    if (message.type === "ask" || (message.type === "lead" && !isCurrent)) {
      this.#leader?.announce();
    } else if (message.type === "wish" && isCurrent) {
      this.#leader?.takeWishes(message.tab, message.wishes);
    } else if (message.type !== "wish" && isCurrent) {
      this.#hearLeader(message);
    }
  }

  /** @param {Announcement} message */
  #hearLeader(message) {
    // A timer that is set from a message is not slowed to one a minute in a hidden tab, as an interval would be.
    clearTimeout(this.#timer);
    if (!this.#leader) {
      this.#timer = setTimeout(() => this.#askForLeader(Tab.#patience), Tab.#patience);
    }

    switch (message.type) {
      case "lead":
        this.sendWishes();
        break;
      case "resign":
        this.#askForLeader(message.patience);
        break;
      case "deliver":
        message.deliveries.forEach((delivery) => this.#takeDelivery(delivery));
        break;
      case "interrupt":
        for (const subscription of this.#active()) {
          subscription.interrupt(new TopicsError(message.message, message.code, message.status));
        }
        break;
    }
  }

  /** @param {number} patience */
  #askForLeader(patience) {
    clearTimeout(this.#timer);
    this.#send({ type: "ask" });
    this.#timer = setTimeout(() => this.#lead(), patience);
  }

  async #lead() {
    this.#term = `${Date.now()} ${randomId()}`;
    this.#leader = new Leader(this.#api, this.#token, (message) => this.#send(message));
    const refusal = await this.#leader.run();
    if (refusal) {
      this.#api.forgetToken(this.#token);
      this.#end(refusal);
    }
  }

  /** @param {Delivery} delivery */
  #takeDelivery({ keys, after, lines }) {
    this.wasServed = true;
    for (const subscription of this.#withKeys(keys)) {
      if (subscription.place !== after) {
        subscription.key = randomId();
        this.sendWishes();
      } else if (lines[0].event === "topics.refused") {
        const { detail, code, status } = JSON.parse(lines[0].data);
        void this.#subscriber.retryOrFail(subscription, new TopicsError(detail, code, status), this.#token);
      } else {
        lines.forEach((line) => subscription.take(line));
      }
    }
  }

  #active() {
    return this.#subscriber.all.filter((subscription) => !subscription.isParked);
  }

  /** @param {string[]} keys */
  #withKeys(keys) {
    return this.#active().filter((subscription) => keys.includes(subscription.key));
  }
}

/** Keeps one connection that serves what the tabs wish. When the wishes change, it makes another. */
class Leader {
  // All tabs answer a new leader at once.
  static #gatheringTime = 20;
  static #rollCallsBeforeDrop = 5;

  #api;
  #token;
  #tell;
  #stopped = new AbortController();

  /** @type {Map<string, HeldWish>} By key. Each place moves on with the stream. */
  #wishes = new Map();

  /** @type {Connection | undefined} */
  #connection;

  /** @param {Api} api @param {string} token @param {(message: Announcement) => void} tell */
  constructor(api, token, tell) {
    this.#api = api;
    this.#token = token;
    this.#tell = tell;
  }

  announce() {
    // A hidden tab's own timers may run only once a minute.
    this.#connection?.checkSilence();
    this.#tell({ type: "lead" });
  }

  stop() {
    this.#stopped.abort();
  }

  /** @param {string} tab @param {Wish[]} wishes All that the tab now wishes. */
  takeWishes(tab, wishes) {
    const keys = new Set(wishes.map((wish) => wish.key));
    this.#dropWishes((known) => known.tab === tab && !keys.has(known.key));
    for (const wish of wishes) {
      const known = this.#wishes.get(wish.key);
      if (known) {
        known.missedCalls = 0;
      } else {
        this.#wishes.set(wish.key, { ...wish, tab, missedCalls: 0, hasEnded: false });
        this.#connection?.outdate();
      }
    }
  }

  /** Runs until it is stopped, or until the hub refuses the whole connection. It then returns the refusal. */
  async run() {
    const { signal } = this.#stopped;
    const rollCall = setInterval(() => this.#callRoll(), second);
    signal.addEventListener("abort", () => clearInterval(rollCall));

    // The old connection may have died with the old network.
    listen(["online"], () => this.#connection?.outdate(), signal);
    this.announce();
    await sleep(Leader.#gatheringTime, signal);
    let failures = 0;
    while (!signal.aborted) {
      const wishes = [...this.#wishes.values()].filter((wish) => !wish.hasEnded);
      const connection = new Connection(wishes, signal);
      this.#connection = connection;
      const error = await connection.read(this.#api, this.#token, this.#tell);
      if (connection.wasHealthy) {
        failures = 0;
      }

      if (!error || signal.aborted) {
        await giveWay();
      } else if (isTemporary(error)) {
        this.#tell({ type: "interrupt", message: error.message, code: error.code, status: error.status });
        await (connection.retry === undefined ? backOff(failures++, signal) : sleep(connection.retry, signal));
      } else {
        return error;
      }
    }
    return undefined;
  }

  // Tabs answer with their wishes. One that has crashed or is frozen does not.
  #callRoll() {
    this.#wishes.forEach((wish) => wish.missedCalls++);
    this.#dropWishes((wish) => wish.missedCalls > Leader.#rollCallsBeforeDrop);
    this.announce();

    // Shedding a part is not urgent, and often a new wish has done it by now.
    const isAbandoned = (/** @type {HeldWish} */ wish) => !wish.hasEnded && !this.#wishes.has(wish.key);
    if (this.#connection?.parts.some((part) => part.every(isAbandoned))) {
      this.#connection.outdate();
    }
  }

  /** @param {(wish: HeldWish) => boolean} isUnwanted */
  #dropWishes(isUnwanted) {
    [...this.#wishes.values()].filter(isUnwanted).forEach((wish) => this.#wishes.delete(wish.key));
  }
}

/** One request for a stream. It moves its wishes' places on as it reads. */
class Connection {
  /** @type {HeldWish[][]} The parts of the request, each with the wishes that it serves. */
  parts;

  /** It has lasted, or has brought an event. A hub that opens streams and ends them at once is still in trouble. */
  wasHealthy = false;

  /** @type {number | undefined} The pause that a gateway asked for, as it handed its streams over to the others. */
  retry;

  #targets;
  #watchdog;
  #isOutdated = false;
  #hasHadItsTurn = false;

  /** @param {HeldWish[]} wishes @param {AbortSignal} signal */
  constructor(wishes, signal) {
    // Wishes for the same thing from the same place share a part, so that ten tabs cost the hub no more than one.
    /** @type {Map<string, HeldWish[]>} */
    const byTarget = new Map();
    for (const wish of wishes) {
      const target = `${wish.target}&${wish.place}`;
      byTarget.set(target, [...(byTarget.get(target) ?? []), wish]);
    }

    this.parts = [...byTarget.values()];
    this.#targets = [...byTarget.keys()];
    this.#watchdog = new Watchdog(Api.patience, signal);
  }

  /** Ends it, but not before it has had its turn. A page that keeps changing its mind would otherwise get nothing. */
  outdate() {
    this.#isOutdated = true;
    this.#endIfDue();
  }

  checkSilence() {
    this.#watchdog.check();
  }

  /**
   * Returns why the stream ended, or nothing if it was out of date or had no part left.
   * @param {Api} api
   * @param {string} token
   * @param {(message: Announcement) => void} tell
   */
  async read(api, token, tell) {
    const { signal } = this.#watchdog;
    try {
      if (this.parts.length === 0) {
        this.#endTurn();
        await sleep(second, signal);
        return undefined;
      }

      let farewell;
      for await (const lines of readLines(await api.openStream(this.#targets, token, signal), this.#watchdog)) {
        tell({ type: "deliver", deliveries: this.#sortByPart(lines) });
        lines.forEach((line) => this.#takeNote(line));
        farewell ??= lines.find((line) => line.event === "topics.reconnect");
      }
      if (farewell) {
        const { reason, retry } = JSON.parse(farewell.data);
        this.retry = retry;
        return explainFarewell(reason, token);
      }

      return this.parts.every(([wish]) => wish.hasEnded) ? undefined : lost();
    } catch (error) {
      return this.#isOutdated && this.#hasHadItsTurn ? undefined : asTopicsError(error);
    } finally {
      this.#watchdog.stop();
    }
  }

  /** @param {Line} line */
  #takeNote({ event, data }) {
    if (event === "topics.bundle") {
      this.#watchdog.limit = 2 * JSON.parse(data).heartbeat + 3 * second;
      void this.#countFirstSecond();
    } else if (event === "topics.live") {
      this.#endTurn();
    } else if (!event.startsWith("topics.")) {
      this.wasHealthy = true;
    }
  }

  async #countFirstSecond() {
    await sleep(second, this.#watchdog.signal);
    if (!this.#watchdog.signal.aborted) {
      this.wasHealthy = true;
      this.#endTurn();
    }
  }

  #endTurn() {
    this.#hasHadItsTurn = true;
    this.#endIfDue();
  }

  #endIfDue() {
    if (this.#isOutdated && this.#hasHadItsTurn) {
      this.#watchdog.stop();
    }
  }

  /** @param {Line[]} lines */
  #sortByPart(lines) {
    /** @type {Map<number, Delivery>} */
    const deliveries = new Map();
    for (const line of lines) {
      if (line.part === undefined) {
        continue;
      }

      const wishes = this.parts[line.part];
      if (!deliveries.has(line.part)) {
        deliveries.set(line.part, { keys: wishes.map((wish) => wish.key), after: wishes[0].place, lines: [] });
      }
      deliveries.get(line.part)?.lines.push(line);
      for (const wish of wishes) {
        wish.place = placeAfter(line);
        wish.hasEnded = line.event === "topics.end" || line.event === "topics.refused";
      }
    }
    return [...deliveries.values()];
  }
}

/** @param {string} reason That of topics.reconnect. @param {string} token */
function explainFarewell(reason, token) {
  // The same token would be refused, but a cookie may have been renewed meanwhile.
  if (token && reason === "token-expired") {
    return new TopicsError("The token has expired. Get a new one.", "token_expired", 401);
  }
  if (token && reason === "revoked") {
    return new TopicsError("The token has been revoked. Get a new one.", "token_revoked", 401);
  }
  return new TopicsError(`The hub ended the stream, for the reason "${reason}".`, reason);
}

/**
 * Gives the whole lines of each chunk.
 * @param {ReadableStream<Uint8Array>} body
 * @param {Watchdog} watchdog
 * @returns {AsyncGenerator<Line[]>}
 */
async function* readLines(body, watchdog) {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let unfinished = "";
  while (true) {
    const chunk = await reader.read();
    watchdog.signal.throwIfAborted();
    if (chunk.done) {
      return;
    }

    watchdog.feed();
    const texts = decoder.decode(chunk.value, { stream: true }).split("\n");
    texts[0] = unfinished + texts[0];
    unfinished = texts.pop() ?? "";
    yield texts.map((text) => JSON.parse(text));
    await giveWay();
  }
}

/** An id has only characters that are safe in a URL. @param {Line} line */
function placeAfter(line) {
  return `lastEventId=${line.id}`;
}

// Publishing

/**
 * @param {Api} api
 * @param {string} topic
 * @param {string} text
 * @param {PublishOptions} options
 * @returns {Promise<Published>}
 */
function publish(api, topic, text, options) {
  const { event, close, key = randomId() } = options;
  const path = `publish/${toPath(topic)}?${toQuery({ event, close })}`;
  const headers = new Headers({ "Idempotency-Key": key });

  // The hub takes the first byte-order mark of a body for its encoding.
  const body = text.startsWith("\uFEFF") ? `\uFEFF${text}` : text;
  return api.retry(options, () => api.call(path, { method: "POST", headers, body, signal: options.signal }));
}

/**
 * Sends a sequence as short requests, each with what gathered during the last. One long request would be at the mercy
 * of every proxy, and would die with its gateway and its token. An item's key is made from its number, so the hub
 * recognises it however the sequence is cut into requests.
 */
class Pipe {
  // These fit the hub's default limits, and nginx's.
  static #mostItems = 1000;
  static #mostCharacters = 128 * 1024;

  #api;
  #topic;
  #closePath;
  #options;
  #ready;
  #keyPrefix = randomId();
  #ended = new AbortController();
  #itemsPerRequest = Pipe.#mostItems;

  /** @type {string[]} */
  #waiting = [];
  #waitingCharacters = 0;

  /** @type {Promise<void> | undefined} */
  #sending;

  /** @type {Piped} */
  #stored;

  /**
   * @param {Api} api
   * @param {string} topic
   * @param {PipeOptions} options
   * @param {Promise<void>} ready Sending waits for it. Reading must not, or Node's readline would drop lines.
   */
  constructor(api, topic, options, ready) {
    this.#api = api;
    this.#ready = ready;
    this.#topic = topic;
    this.#closePath = `close/${toPath(topic)}`;
    this.#options = { ...options, signal: this.#ended.signal };
    this.#stored = { topic, id: null, count: 0 };
    abortWith(options.signal, this.#ended);
  }

  /** @param {AsyncIterable<unknown> | Iterable<unknown>} items */
  async run(items) {
    const { close } = this.#options;
    try {
      if (close) {
        void this.#keepPuttingOffDeadline();
      }
      await untilAborted(this.#readAll(items), this.#ended.signal);
      if (close) {
        await this.#ready;
        await this.#closeAsComplete();
      }
      return this.#stored;
    } catch (error) {
      this.#ended.abort(error);
      if (close) {
        // If this fails too, the deadline does it later.
        await this.#setDeadline("0s").catch(() => {});
      }
      throw error;
    } finally {
      this.#ended.abort();
    }
  }

  /** @param {AsyncIterable<unknown> | Iterable<unknown>} items */
  async #readAll(items) {
    // This cancels a stream that is waiting. Any other source is told at its next item.
    const { signal } = this.#ended;
    const source = items instanceof ReadableStream ? items.pipeThrough(new TransformStream(), { signal }) : items;
    try {
      for await (const item of source) {
        signal.throwIfAborted();
        const text = toText(item);
        this.#waiting.push(text);
        this.#waitingCharacters += text.length;
        this.#sending ??= this.#sendAll();
        if (this.#waiting.length >= Pipe.#mostItems || this.#waitingCharacters >= Pipe.#mostCharacters) {
          await this.#sending;
        }
      }
    } finally {
      // What a source gave before it failed is still worth having.
      await this.#sending;
    }
  }

  async #sendAll() {
    try {
      await this.#ready;
      while (this.#waiting.length > 0) {
        await this.#api.retry(this.#options, () => this.#sendSome());
      }
    } catch (error) {
      this.#ended.abort(error);
    }
    this.#sending = undefined;
  }

  async #sendSome() {
    const { event, signal } = this.#options;
    const texts = this.#waiting.slice(0, this.#itemsPerRequest);
    const keyOf = (/** @type {number} */ index) => `${this.#keyPrefix}.${this.#stored.count + index}`;
    const batch = texts.map((data, index) => ({ topic: this.#topic, data, event, key: keyOf(index) }));
    try {
      this.#noteStored(await this.#api.call("publish", { method: "POST", body: JSON.stringify(batch), signal }));
      this.#itemsPerRequest = Math.min(this.#itemsPerRequest + 1, Pipe.#mostItems);
    } catch (error) {
      const isTooMuch = error instanceof TopicsError && (error.status === 413 || error.status === 429);
      if (!isTooMuch || texts.length === 1) {
        throw error;
      }

      // Halving finds the limit of the hub, of a proxy or of a quota, and also the one item that is too large.
      this.#itemsPerRequest = Math.floor(texts.length / 2);
    }
  }

  /** @param {{ topic: string, id: string, error?: { code: string, detail: string } }[]} replies */
  #noteStored(replies) {
    for (const { topic, id, error } of replies) {
      if (error) {
        throw new TopicsError(error.detail, error.code, error.code === "topic_closed" ? 409 : 503);
      }
      this.#waitingCharacters -= this.#waiting.shift()?.length ?? 0;
      this.#stored = { topic, id, count: this.#stored.count + 1 };
    }
  }

  // If this process dies, the deadline tells the subscribers.
  async #keepPuttingOffDeadline() {
    const { signal } = this.#ended;
    while (!signal.aborted) {
      const reply = await this.#setDeadline("30s", signal).catch(() => undefined);
      await sleep(reply ? 5 * second : second, signal);
    }
  }

  async #closeAsComplete() {
    const { signal } = this.#ended;
    const { closed } = await this.#api.retry(this.#options, () => this.#setDeadline("30s", signal));
    if (closed) {
      const message = `The topic ${this.#topic} was closed before the pipe ended. Publish again under another name.`;
      throw new TopicsError(message, "topic_closed", 409);
    }
    await this.#api.retry(this.#options, () => this.#api.call(this.#closePath, { method: "POST", signal }));
  }

  /** @param {string} after @param {AbortSignal} [signal] @returns {Promise<{ closed: boolean }>} */
  #setDeadline(after, signal) {
    // A dead connection must not use up the deadline.
    const path = `${this.#closePath}?after=${after}`;
    return within(8 * second, signal, (attempt) => this.#api.call(path, { method: "PUT", signal: attempt }));
  }
}

/** @param {unknown} data */
function toText(data) {
  if (typeof data === "string") {
    return data;
  }

  const isBinary = ArrayBuffer.isView(data) || data instanceof ArrayBuffer || data instanceof Blob;
  const json = isBinary ? undefined : JSON.stringify(data);
  if (json === undefined) {
    throw new TypeError(
      "An event's data must be a string or a value for JSON. Decode bytes, or encode them as base64.",
    );
  }
  return json;
}

// Requests

/** Requests to one hub, and the token for them. */
class Api {
  // The hub holds a publish for up to 15 s while its topic moves.
  static patience = 20 * second;

  /** The hub's address, with a slash at its end. */
  base;
  tokensAskedFor = 0;

  #options;
  #hasReachedHub = false;

  /** @type {string | undefined} */
  #token;

  /** @type {Promise<string> | undefined} */
  #fetchingToken;

  /** @param {string | URL} url @param {ConnectOptions} options */
  constructor(url, options) {
    this.base = toBase(url);
    this.#options = options;
  }

  /** It is empty if there is none. Callers share one call of the user's function. */
  async token() {
    if (this.#token === undefined) {
      this.#fetchingToken ??= this.#fetchToken().finally(() => (this.#fetchingToken = undefined));
      this.#token = await this.#fetchingToken;
    }
    return this.#token;
  }

  /** Given a token, it forgets only that one. Another caller may have replaced it already. */
  forgetToken(token = this.#token) {
    if (this.#token === token) {
      this.#token = undefined;
    }
  }

  /** @param {TopicsError} error @param {number} renewals How many new tokens have been refused in a row. */
  mayRenewToken(error, renewals) {
    if (typeof this.#options.token !== "function") {
      return false;
    }

    switch (error.code) {
      case "token_expired":
        // The function may go on giving the old one from a cache for a while.
        return true;
      case "token_revoked":
        // A revocation also covers the tokens that are made in the rest of its second.
        return renewals < 4;
      default:
        return renewals < 1 && wantsOtherToken(error);
    }
  }

  /**
   * Repeats an attempt for as long as its failure may pass.
   * @template T
   * @param {PipeOptions} options
   * @param {() => Promise<T>} attempt
   */
  async retry({ signal, retryFor = 120 * second }, attempt) {
    // The hub knows a key for ten minutes.
    const deadline = Date.now() + Math.min(retryFor, 540 * second);
    let renewals = 0;
    for (let failures = 0; ; failures++) {
      try {
        return await attempt();
      } catch (error) {
        signal?.throwIfAborted();
        if (!(error instanceof TopicsError)) {
          throw error;
        }

        const hasWrongAddress = error.status === 404 && !this.#hasReachedHub;
        if (this.mayRenewToken(error, renewals)) {
          renewals++;
        } else if (!isTemporary(error) || hasWrongAddress) {
          throw error;
        }

        await backOff(failures, signal);
        signal?.throwIfAborted();

        // Checked after the pause, in which a laptop may have slept until the hub forgot the key.
        if (Date.now() > deadline) {
          throw error;
        }
      }
    }
  }

  /** Makes one attempt, and returns the reply's JSON. @param {string} path @param {RequestInit} request */
  async call(path, request) {
    const token = await untilAborted(this.token(), request.signal);
    try {
      return await within(Api.patience, request.signal, async (signal) => {
        const response = await this.#send(path, { ...request, signal }, token);
        return response.json();
      });
    } catch (cause) {
      const error = asTopicsError(cause);
      if (wantsOtherToken(error)) {
        this.forgetToken(token);
      }
      throw error;
    }
  }

  /** @param {string[]} targets @param {string} token @param {AbortSignal} signal */
  async openStream(targets, token, signal) {
    // With the slash, a proxy's rules for /subscribe/<topic> apply.
    const headers = { Accept: "application/x-ndjson" };
    const request = { method: "POST", headers, body: JSON.stringify(targets), signal };
    const response = await this.#send("subscribe/", request, token);

    // A captive portal answers anything with its own page.
    if (!response.body || !response.headers.get("Content-Type")?.startsWith(headers.Accept)) {
      throw unreachable("Something other than a hub answered. Check the hub's address.");
    }
    return response.body;
  }

  /** @param {string} path @param {RequestInit} request @param {string} token */
  async #send(path, request, token) {
    const headers = new Headers(request.headers);
    if (token) {
      headers.set("Authorization", `Bearer ${token}`);
    }

    const { credentials } = this.#options;
    const response = await fetch(this.base + path, { ...request, headers, credentials }).catch(() => {
      throw unreachable(
        `The hub cannot be reached. Check ${this.base}, and that Topics:Cors:Origins allows this page.`,
      );
    });
    if (!response.ok) {
      throw await this.#readRefusal(response);
    }

    this.#hasReachedHub = true;
    return response;
  }

  /** @param {Response} response */
  async #readRefusal(response) {
    const { status } = response;
    const problem = await response.json().catch(() => undefined);
    if (typeof problem?.code === "string") {
      return new TopicsError(problem.detail, problem.code, status);
    }

    const message = `Something other than a hub answered with status ${status}. Check ${this.base} and its proxy.`;
    return new TopicsError(message, "unreachable", status);
  }

  async #fetchToken() {
    this.tokensAskedFor++;
    const { token: source } = this.#options;
    let token;
    try {
      token = await within(Api.patience, undefined, async () => (typeof source === "function" ? source() : source));
    } catch (cause) {
      const error = new TopicsError(
        "The token function failed, or gave no answer. See the cause.",
        "token_unavailable",
      );
      throw Object.assign(error, { cause });
    }

    // Fetch would refuse it too, but with a message that quotes it.
    const text = String(token ?? "").trim();
    if (/[^!-~]/.test(text)) {
      throw new TopicsError("The token is not a JWT. Give the token alone, without 'Bearer'.", "token_invalid", 401);
    }
    return text;
  }
}

/** @param {string | URL} url */
function toBase(url) {
  // A page that is rendered on a server has no address. It subscribes only once it is in a browser.
  const isRelative = String(url).startsWith("/");
  if (isRelative && !("location" in globalThis)) {
    return String(url);
  }

  const address = tryOrSkip(() => new URL(url, globalThis.location?.href));
  if (address?.protocol !== "http:" && address?.protocol !== "https:") {
    throw new TypeError(`${url} is not the address of a hub. Give one such as http://localhost:8080.`);
  }
  return address.origin + address.pathname.replace(/\/?$/, "/");
}

/** @param {string} topic */
function toPath(topic) {
  const path = encodeName(topic);

  // These would lead to another route, so the hub could not refuse them.
  if (path === "" || path.split("/").some((segment) => segment === "." || segment === "..")) {
    const message = "A topic name may not be empty, or have '.' or '..' as a segment. Use one such as orders/42.";
    throw new TopicsError(message, "invalid_topic", 400);
  }
  return path;
}

/** @param {string} name */
function encodeName(name) {
  if (typeof name !== "string") {
    throw new TypeError(`A topic must be a string such as "orders/42", but is ${typeof name}.`);
  }
  return name.split("/").map(encodeURIComponent).join("/");
}

/** @param {Record<string, unknown>} parameters A list repeats its name, and null or undefined leaves it out. */
function toQuery(parameters) {
  const query = new URLSearchParams();
  for (const [name, values] of Object.entries(parameters)) {
    for (const value of [values ?? []].flat()) {
      query.append(name, value instanceof Date ? value.toISOString() : String(value));
    }
  }
  return query.toString();
}

// Errors

/** @param {string} message */
function unreachable(message) {
  return new TopicsError(message, "unreachable");
}

function lost() {
  return unreachable("The connection to the hub was lost.");
}

/** Whatever else goes wrong in a request comes from a connection that broke. @param {unknown} error */
function asTopicsError(error) {
  return error instanceof TopicsError ? error : lost();
}

/** @param {TopicsError} error */
function isTemporary({ status, code }) {
  // Some proxies answer 404 while they have no hub to ask.
  const isFromIdleProxy = status === 404 && code === "unreachable";
  return status === 0 || status === 408 || status === 429 || status >= 500 || isFromIdleProxy;
}

/** @param {TopicsError} error */
function wantsOtherToken({ status, code }) {
  return status === 401 || code === "grant_missing";
}

/**
 * Gives undefined if the action throws. Storage and channels, for example, can be missing, forbidden or full.
 * @template T
 * @param {() => T} action
 */
function tryOrSkip(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/**
 * One callback that throws must not stop the other subscriptions, or the other tabs.
 * @template {unknown[]} Arguments
 * @param {((...values: Arguments) => void) | undefined} callback
 * @param {Arguments} values
 */
function callSafely(callback, ...values) {
  try {
    callback?.(...values);
  } catch (error) {
    (globalThis.reportError ?? console.error)(error);
  }
}

// Time

/** Aborts unless it is fed in time. It reads the wall clock, since timers stand still while a laptop sleeps. */
class Watchdog {
  limit;

  #controller = new AbortController();
  #fedAt = Date.now();

  /** @param {number} limit @param {AbortSignal | null} [parent] */
  constructor(limit, parent) {
    this.limit = limit;
    const timer = setInterval(() => this.check(), second / 2);
    this.signal.addEventListener("abort", () => clearInterval(timer));
    abortWith(parent, this.#controller);
  }

  get signal() {
    return this.#controller.signal;
  }

  feed() {
    this.#fedAt = Date.now();
  }

  stop() {
    this.#controller.abort();
  }

  check() {
    if (Math.abs(Date.now() - this.#fedAt) > this.limit) {
      this.#controller.abort(unreachable(`There was no answer for ${this.limit / second} s.`));
    }
  }
}

/**
 * Gives work a time limit, and a signal for it.
 * @template T
 * @param {number} limit
 * @param {AbortSignal | null | undefined} signal
 * @param {(signal: AbortSignal) => Promise<T>} work
 */
async function within(limit, signal, work) {
  const watchdog = new Watchdog(limit, signal);
  try {
    return await untilAborted(work(watchdog.signal), watchdog.signal);
  } finally {
    watchdog.stop();
  }
}

/**
 * Stops waiting for work that does not heed the signal.
 * @template T
 * @param {Promise<T>} work
 * @param {AbortSignal | null} [signal]
 * @returns {Promise<T>}
 */
function untilAborted(work, signal) {
  const wait = new AbortController();
  return new Promise((resolve, reject) => {
    wait.signal.addEventListener("abort", () => reject(wait.signal.reason));
    abortWith(signal, wait);
    work.then(resolve, reject).finally(() => wait.abort());
  });
}

/** @param {AbortSignal | null | undefined} parent @param {AbortController} child */
function abortWith(parent, child) {
  if (parent?.aborted) {
    child.abort(parent.reason);
    return;
  }

  const abort = () => child.abort(parent?.reason);
  parent?.addEventListener("abort", abort);
  child.signal.addEventListener("abort", () => parent?.removeEventListener("abort", abort));
}

/**
 * The pause is random, so that clients that were cut off together do not return together.
 * @param {number} earlierFailures
 * @param {AbortSignal} [signal]
 */
function backOff(earlierFailures, signal) {
  const longest = Math.min((second / 2) * 2 ** earlierFailures, 10 * second);
  return sleep((longest * (1 + Math.random())) / 2, signal, ["online", "visibilitychange"]);
}

/**
 * Ends early, and without an error, on the signal or on one of the page's events.
 * @param {number} milliseconds
 * @param {AbortSignal} [signal]
 * @param {string[]} [events]
 */
function sleep(milliseconds, signal, events = []) {
  const pause = new AbortController();
  const timer = setTimeout(() => pause.abort(), milliseconds);
  listen(events, () => pause.abort(), pause.signal);
  const ended = new Promise((resolve) => pause.signal.addEventListener("abort", resolve));
  abortWith(signal, pause);
  return ended.then(() => clearTimeout(timer));
}

/** In a flood a read is always ready, and input and painting would starve. A timer would crawl in a hidden tab. */
function giveWay() {
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(null);
  return new Promise((resolve) => (port1.onmessage = resolve)).then(() => port1.close());
}

/** Does nothing in Node. @param {string[]} events @param {() => void} listener @param {AbortSignal} signal */
function listen(events, listener, signal) {
  const ifFromBrowser = (/** @type {Event} */ event) => {
    // An element's own event of the same name may bubble up.
    if (event.target === globalThis.document || /** @type {unknown} */ (event.target) === globalThis) {
      listener();
    }
  };

  // Capturing also catches the document's events, which do not all bubble.
  for (const name of events) {
    globalThis.addEventListener?.(name, ifFromBrowser, { signal, capture: true });
  }
}

/** A plain-HTTP page has no crypto.randomUUID. */
function randomId() {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}
