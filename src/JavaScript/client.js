// The JavaScript client of Topics. client.d.ts describes it for its users.
//
//   Subscription ─┐
//   Subscription ─┴─ Subscriptions ─ Tab ─ Leader ─── POST /subscribe/ ─── the hub
//                                     │ BroadcastChannel
//   Subscription ─── Subscriptions ─ Tab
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
 * @typedef {{ keys: string[], after: string, lines: Line[] }} Delivery Lines that follow the place `after`.
 * @typedef {{ message: string, code: string, status: number }} Fault A TopicsError, in a form that can be posted.
 * @typedef {{ type: "lead" }
 *   | { type: "resign" }
 *   | { type: "deliver", deliveries: Delivery[] }
 *   | { type: "interrupt", fault: Fault }
 *   | { type: "refuse", keys: string[], fault: Fault }} Announcement What the leader tells all tabs.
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
  const subscriptions = new Subscriptions(api, options);
  return {
    subscribe: (topics, subscribeOptions = {}) => subscriptions.add(topics, subscribeOptions),
    async publish(topic, data, publishOptions = {}) {
      const text = toText(data);
      await subscriptions.opened();
      return publish(api, topic, text, publishOptions);
    },
    async pipe(topic, items, pipeOptions = {}) {
      return new Pipe(api, topic, pipeOptions, subscriptions.opened()).run(items);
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

// Subscriptions

/** One call of `subscribe`: its place, and its callbacks. */
class Subscription {
  /** The leader knows it by this. With a new key, the leader starts again from the place. */
  key = randomId();

  /** The query parameters that say where it goes on. */
  place;

  /** Settles once it has opened, or has met trouble, or has been stopped. */
  attempted;

  #target;
  #options;
  #storageKey;
  #onStopped;
  #settleAttempt = () => {};
  #isStopped = false;
  #reported = "";
  #tokenRenewals = 0;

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

  stop() {
    if (!this.#isStopped) {
      this.#isStopped = true;
      this.#settleAttempt();
      this.#onStopped();
    }
  }

  /** @param {Line[]} lines */
  take(lines) {
    for (const line of lines) {
      if (this.#isStopped) {
        break;
      }
      this.place = placeAfter(line);
      this.#takeLine(line);
    }
    this.#remember();
  }

  /** @param {TopicsError} error */
  interrupt(error) {
    this.#settleAttempt();
    this.#report("connecting", error);
  }

  /**
   * Fails for good, unless a new token may help. Returns whether it wants one.
   * @param {TopicsError} error
   * @param {Api} api
   */
  refuse(error, api) {
    if (api.mayRenewToken(error, this.#tokenRenewals)) {
      this.#tokenRenewals += error.code === "token_expired" ? 0 : 1;
      this.interrupt(error);
      return true;
    }

    this.#report("failed", error);
    this.stop();
    return false;
  }

  /** @param {Line} line */
  #takeLine({ topic, id, event, data, time }) {
    switch (event) {
      case "topics.open":
        this.#tokenRenewals = 0;
        this.#settleAttempt();
        this.#report("open");
        break;
      case "topics.gap":
        callSafely(this.#options.onGap, JSON.parse(data));
        break;
      case "topics.closed":
        callSafely(this.#options.onClosed, JSON.parse(data));
        break;
      case "topics.presence":
        this.#takePresence(JSON.parse(data));
        break;
      case "topics.end":
        this.stop();
        break;
      default:
        if (!event.startsWith("topics.")) {
          callSafely(this.#options.onEvent, { topic, id, event, data, time });
        }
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
    const news = `${status} ${error?.code}`;
    if (news !== this.#reported && !this.#isStopped) {
      this.#reported = news;
      callSafely(this.#options.onStatus, status, error);
    }
  }

  // Storage can be missing, forbidden or full. A reloaded page then starts where its options say.
  #recall() {
    try {
      return this.#storageKey ? sessionStorage.getItem(this.#storageKey) : null;
    } catch {
      return null;
    }
  }

  #remember() {
    try {
      if (this.#storageKey) {
        sessionStorage.setItem(this.#storageKey, this.place);
      }
    } catch {
      // As above.
    }
  }
}

/** All subscriptions of one client. While there are any, it keeps a token, and a place among that user's tabs. */
class Subscriptions {
  #api;
  #options;

  /** @type {Set<Subscription>} */
  #all = new Set();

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

  /** @param {string | readonly string[]} topics @param {SubscribeOptions} options */
  add(topics, options) {
    const withUser = { ...options, as: this.#options.as };
    const subscription = new Subscription(this.#api.base, topics, withUser, () => this.#remove(subscription));
    this.#all.add(subscription);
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
    const attempts = Promise.all([...this.#all].map((subscription) => subscription.attempted));
    await within(2 * second, undefined, () => attempts).catch(() => {});
  }

  /** @param {Subscription} subscription */
  #remove(subscription) {
    this.#all.delete(subscription);
    if (this.#all.size > 0) {
      this.#tab?.sendWishes();
      return;
    }

    this.#inUse?.abort();
    this.#inUse = undefined;
    this.#suspend();
  }

  #suspend() {
    this.#running?.abort();
    this.#running = undefined;
    this.#tab?.leave();
    this.#tab = undefined;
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
    while (!signal.aborted) {
      try {
        const lasted = await this.#takePart(await this.#api.token(), signal);
        failures = lasted > second ? 0 : failures + 1;
      } catch (error) {
        failures++;
        this.#report(/** @type {TopicsError} */ (error), signal);
      }

      if (failures > 0) {
        await backOff(failures - 1, signal);
      }
    }
  }

  /**
   * Returns once the token is of no more use, with the time for which it served.
   * @param {string} token
   * @param {AbortSignal} signal
   */
  async #takePart(token, signal) {
    signal.throwIfAborted();
    const startedAt = Date.now();
    const tab = new Tab(this.#api, token, channelFor(this.#api.base, token, this.#options), this.#all);
    this.#tab = tab;
    await tab.left;
    return Date.now() - startedAt;
  }

  /** @param {TopicsError} error @param {AbortSignal} signal */
  #report(error, signal) {
    for (const subscription of signal.aborted ? [] : [...this.#all]) {
      if (isPassing(error)) {
        subscription.interrupt(error);
      } else {
        subscription.refuse(error, this.#api);
      }
    }
  }
}

// Tabs

// Claims that differ between two tokens that mean the same. The last four are Microsoft's and Clerk's.
const passingClaims = new Set(["exp", "iat", "nbf", "jti", "uti", "aio", "rh", "fva"]);

// Raise it with any change to the messages, since tabs with different versions of this file can be open together.
const messageFormat = 1;

/**
 * Tabs meet only if their tokens say the same, since one tab's token serves them all.
 * @param {string} hub
 * @param {string} token
 * @param {ConnectOptions} options
 */
function channelFor(hub, token, { share = true, as, credentials }) {
  const isInBrowser = "location" in globalThis && "BroadcastChannel" in globalThis;
  if (!share || !isInBrowser) {
    return undefined;
  }

  try {
    return new BroadcastChannel(JSON.stringify(["topics", messageFormat, hub, as, credentials, meaningOf(token)]));
  } catch {
    // Some browsers forbid channels where they forbid storage.
    return undefined;
  }
}

/** @param {string} token */
function meaningOf(token) {
  try {
    const payload = token.split(".")[1].replaceAll("-", "+").replaceAll("_", "/");
    const claims = Object.entries(JSON.parse(atob(payload)));
    return claims
      .filter(([name]) => !passingClaims.has(name))
      .map((claim) => JSON.stringify(claim))
      .sort();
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

  /** Settles when the tab has left. */
  left;

  #id = randomId();
  #api;
  #token;
  #channel;
  #subscriptions;
  #settleLeft = () => {};
  #hasLeft = false;

  /** Names the leader that it follows or is. A later leader's term sorts after an earlier one's. */
  #term = "";

  /** @type {Leader | undefined} */
  #leader;

  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;

  /**
   * @param {Api} api
   * @param {string} token
   * @param {BroadcastChannel | undefined} channel
   * @param {Set<Subscription>} subscriptions
   */
  constructor(api, token, channel, subscriptions) {
    this.#api = api;
    this.#token = token;
    this.#channel = channel;
    this.#subscriptions = subscriptions;
    this.left = new Promise((resolve) => (this.#settleLeft = () => resolve(undefined)));
    channel?.addEventListener("message", (event) => this.#receive(event.data));
    this.#askForLeader(channel ? Tab.#patienceAtStart : 0);
  }

  sendWishes() {
    const wishes = [...this.#subscriptions].map((subscription) => subscription.wish);
    this.#send({ type: "wish", tab: this.#id, wishes });
  }

  leave() {
    this.#send(this.#leader ? { type: "resign" } : { type: "wish", tab: this.#id, wishes: [] });
    this.#close();
  }

  #close() {
    this.#hasLeft = true;
    clearTimeout(this.#timer);
    this.#leader?.stop();
    this.#channel?.close();
    this.#settleLeft();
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
        void this.#lead();
        break;
      case "deliver":
        message.deliveries.forEach((delivery) => this.#deliver(delivery));
        break;
      case "interrupt":
        [...this.#subscriptions].forEach((subscription) => subscription.interrupt(toError(message.fault)));
        break;
      case "refuse":
        this.#refuse(this.#withKeys(message.keys), toError(message.fault));
        break;
    }
  }

  /** @param {number} patience */
  #askForLeader(patience) {
    this.#send({ type: "ask" });
    this.#timer = setTimeout(() => this.#lead(), patience);
  }

  async #lead() {
    clearTimeout(this.#timer);
    this.#term = `${Date.now()} ${randomId()}`;
    this.#leader = new Leader(this.#api, this.#token, (message) => this.#send(message));
    const refusal = await this.#leader.run();

    // The other tabs try for themselves, since the fault may lie with this one's token.
    if (refusal) {
      this.#refuse([...this.#subscriptions], refusal);
      this.leave();
    }
  }

  /** @param {Delivery} delivery */
  #deliver({ keys, after, lines }) {
    for (const subscription of this.#withKeys(keys)) {
      if (subscription.place === after) {
        subscription.take(lines);
      } else {
        subscription.key = randomId();
        this.sendWishes();
      }
    }
  }

  /** @param {Subscription[]} subscriptions @param {TopicsError} error */
  #refuse(subscriptions, error) {
    const wantingToken = subscriptions.filter((subscription) => subscription.refuse(error, this.#api));

    // It does not resign. It is likely to be back before the others miss it, and their tokens may have ended too.
    if (wantingToken.length > 0) {
      this.#api.forgetToken(this.#token);
      this.#close();
    }
  }

  /** @param {string[]} keys */
  #withKeys(keys) {
    return [...this.#subscriptions].filter((subscription) => keys.includes(subscription.key));
  }
}

/** Holds the one connection, and asks on it for what the tabs wish. When the wishes change, it connects again. */
class Leader {
  // A page often makes several subscriptions at once, and all tabs answer a new leader at once.
  static #gatheringTime = 20;
  static #rollCallsBeforeDrop = 5;

  #api;
  #token;
  #tell;
  #stopped = new AbortController();

  /** @type {Map<string, Wish & { tab: string, missedCalls: number }>} By key. Each place moves on with the stream. */
  #wishes = new Map();

  /** @type {Wish[][]} The parts of the current request, each with the wishes that it serves. */
  #parts = [];

  /** @type {Watchdog | undefined} Set while a stream is open. */
  #connection;
  #isOutdated = false;
  #failures = 0;

  /** @param {Api} api @param {string} token @param {(message: Announcement) => void} tell */
  constructor(api, token, tell) {
    this.#api = api;
    this.#token = token;
    this.#tell = tell;
  }

  announce() {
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
        this.#wishes.set(wish.key, { ...wish, tab, missedCalls: 0 });
        this.#outdate();
      }
    }
  }

  /** Runs until it is stopped, or until the hub refuses the whole connection. It then returns the refusal. */
  async run() {
    const { signal } = this.#stopped;
    const rollCall = setInterval(() => this.#callRoll(), second);
    signal.addEventListener("abort", () => clearInterval(rollCall));

    // The old connection may have died with the old network.
    listen(["online"], () => this.#outdate(), signal);
    this.announce();
    await sleep(Leader.#gatheringTime, signal);
    while (!signal.aborted) {
      const error = await this.#connect().catch(asTopicsError);
      if (signal.aborted) {
        break;
      }

      if (error && refusedPart.has(error)) {
        this.#refusePart(error);
      } else if (error && isPassing(error)) {
        this.#tell({ type: "interrupt", fault: toFault(error) });
        await backOff(this.#failures++, signal);
      } else if (error) {
        return error;
      }
      await sleep(Leader.#gatheringTime, signal);
    }
    return undefined;
  }

  // Tabs answer with their wishes. One that has crashed or is frozen does not.
  #callRoll() {
    this.#wishes.forEach((wish) => wish.missedCalls++);
    this.#dropWishes((wish) => wish.missedCalls > Leader.#rollCallsBeforeDrop);
    this.announce();
  }

  /** @param {(wish: Wish & { tab: string, missedCalls: number }) => boolean} isUnwanted */
  #dropWishes(isUnwanted) {
    [...this.#wishes.values()].filter(isUnwanted).forEach((wish) => this.#wishes.delete(wish.key));
    const hasUnreadPart = this.#parts.some((part) => !part.some((wish) => this.#wishes.has(wish.key)));
    if (hasUnreadPart) {
      this.#outdate();
    }
  }

  // A request that has yet to be answered is left alone, or a page that keeps changing its mind would never connect.
  #outdate() {
    this.#isOutdated = true;
    this.#connection?.stop();
  }

  /** @param {TopicsError} error */
  #refusePart(error) {
    const keys = this.#parts[refusedPart.get(error) ?? 0].map((wish) => wish.key);
    keys.forEach((key) => this.#wishes.delete(key));
    this.#tell({ type: "refuse", keys, fault: toFault(error) });
  }

  /** Makes one request and reads it. It returns when the request is out of date, and throws on any other end. */
  async #connect() {
    const targets = this.#gatherParts();
    const watchdog = new Watchdog(Api.patience, this.#stopped.signal);
    try {
      const body = await this.#api.openStream(targets, this.#token, watchdog.signal);
      await this.#read(body, watchdog);
    } catch (error) {
      const wasEndedHere = this.#connection !== undefined && this.#isOutdated;
      if (!wasEndedHere) {
        throw error;
      }
    } finally {
      this.#connection = undefined;
      watchdog.stop();
    }
  }

  // Wishes for the same thing from the same place share a part, so that ten tabs cost the hub no more than one.
  #gatherParts() {
    /** @type {Map<string, Wish[]>} */
    const parts = new Map();
    for (const wish of this.#wishes.values()) {
      const target = `${wish.target}&${wish.place}`;
      parts.set(target, [...(parts.get(target) ?? []), wish]);
    }
    this.#parts = [...parts.values()];
    this.#isOutdated = false;
    return [...parts.keys()];
  }

  /** @param {ReadableStream<Uint8Array>} body @param {Watchdog} watchdog */
  async #read(body, watchdog) {
    const openedAt = Date.now();
    let farewell;
    for await (const lines of readLines(body, watchdog)) {
      for (const { event, data } of lines) {
        if (event === "topics.bundle") {
          watchdog.limit = 2 * JSON.parse(data).heartbeat + 3 * second;
        } else if (event === "topics.reconnect") {
          farewell = JSON.parse(data).reason;
        }
      }

      // A hub that opens streams and ends them at once is still in trouble.
      if (Date.now() - openedAt > second || lines.some((line) => !line.event.startsWith("topics."))) {
        this.#failures = 0;
      }

      this.#connection = watchdog;
      this.#deliver(lines);
      if (this.#isOutdated) {
        return;
      }
    }

    throw explainEnd(farewell);
  }

  /** @param {Line[]} lines */
  #deliver(lines) {
    /** @type {Map<number, Delivery>} */
    const deliveries = new Map();
    for (const line of lines) {
      if (line.part === undefined) {
        continue;
      }

      const wishes = this.#parts[line.part];
      if (!deliveries.has(line.part)) {
        deliveries.set(line.part, { keys: wishes.map((wish) => wish.key), after: wishes[0].place, lines: [] });
      }
      deliveries.get(line.part)?.lines.push(line);
      wishes.forEach((wish) => (wish.place = placeAfter(line)));
    }
    this.#tell({ type: "deliver", deliveries: [...deliveries.values()] });
  }
}

/** @param {string | undefined} reason That of the stream's topics.reconnect, if it had one. */
function explainEnd(reason) {
  switch (reason) {
    case undefined:
      return lost();
    case "token-expired":
      return new TopicsError("The token has expired. Get a new one.", "token_expired", 401);
    case "revoked":
      return new TopicsError("The token has been revoked. Get a new one.", "token_revoked", 401);
    default:
      return new TopicsError(`The hub ended the stream, for the reason "${reason}".`, reason);
  }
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
    try {
      for await (const item of items) {
        this.#ended.signal.throwIfAborted();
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

/** @type {WeakMap<TopicsError, number>} The index of the part or item that a refusal is about. */
const refusedPart = new WeakMap();

/** Requests to one hub, and the token for them. */
class Api {
  // The hub holds a publish for up to 15 s while its topic moves.
  static patience = 20 * second;

  /** The hub's address, with a slash at its end. */
  base;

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

  /** Another caller may have replaced it already. @param {string} token */
  forgetToken(token) {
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
    const deadline = Date.now() + retryFor;
    let renewals = 0;
    for (let failures = 0; ; failures++) {
      try {
        return await attempt();
      } catch (error) {
        signal?.throwIfAborted();
        if (!(error instanceof TopicsError)) {
          throw error;
        }

        if (this.mayRenewToken(error, renewals)) {
          renewals++;
        } else if (!isPassing(error)) {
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
      const error = new TopicsError(problem.detail, problem.code, status);
      if (Number.isInteger(problem.index)) {
        refusedPart.set(error, problem.index);
      }
      return error;
    }

    // Some proxies answer 404 while they have no hub to ask. An address that has never worked is simply wrong.
    const message = `Something other than a hub answered with status ${status}. Check ${this.base} and its proxy.`;
    return status === 404 && this.#hasReachedHub
      ? unreachable(message)
      : new TopicsError(message, "unreachable", status);
  }

  async #fetchToken() {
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

  const address = URL.canParse(url, globalThis.location?.href) ? new URL(url, globalThis.location?.href) : undefined;
  if (address?.protocol !== "http:" && address?.protocol !== "https:") {
    throw new TypeError(`${url} is not the address of a hub. Give one such as http://localhost:8080.`);
  }
  return address.origin + address.pathname.replace(/\/?$/, "/");
}

/** @param {string} topic */
function toPath(topic) {
  const path = encodeName(topic);

  // Fetch would resolve such a segment and call another route, so the hub could not refuse it.
  if (path.split("/").some((segment) => segment === "." || segment === "..")) {
    throw new TopicsError("A topic name may not have a segment that is '.' or '..'. Remove it.", "invalid_topic", 400);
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
function isPassing({ status }) {
  return status === 0 || status === 408 || status === 429 || status >= 500;
}

/** @param {TopicsError} error */
function wantsOtherToken({ status, code }) {
  return status === 401 || code === "grant_missing";
}

/** @param {TopicsError} error @returns {Fault} */
function toFault({ message, code, status }) {
  return { message, code, status };
}

/** @param {Fault} fault */
function toError({ message, code, status }) {
  return new TopicsError(message, code, status);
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
    const timer = setInterval(() => this.#check(), second / 2);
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

  #check() {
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
  // Capturing also catches the document's events, which do not all bubble.
  events.forEach((name) => globalThis.addEventListener?.(name, listener, { signal, capture: true }));
}

/** A plain-HTTP page has no crypto.randomUUID. */
function randomId() {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}
