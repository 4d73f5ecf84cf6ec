/** Returns a client of the hub at this address. Nothing is requested until you subscribe or publish. */
export function connect(url: string | URL, options?: ConnectOptions): Hub;

export interface ConnectOptions {
  /**
   * A token, or a function that fetches one. The function is called again when the hub says that the token has expired
   * or was revoked. If it throws, it is tried again later.
   */
  token?: string | (() => string | null | undefined | Promise<string | null | undefined>);

  /** `"include"` sends cookies to a hub on another origin. */
  credentials?: "omit" | "same-origin" | "include";

  /**
   * The user's name. An open hub lists it as a member, and any other hub ignores it. Tabs with different names never
   * share a connection, so give it if you sign in with a cookie.
   */
  as?: string;

  /** `false` gives this client a connection of its own, which no other tab shares. */
  share?: boolean;
}

export interface Hub {
  /** Follows a topic, a pattern such as `orders/*`, or a list of them. Returns a function that stops it. */
  subscribe(topics: string | readonly string[], options?: SubscribeOptions): () => void;

  /**
   * Publishes one event, and stores it once even if it must retry. Data that is not a string is sent as JSON. Calls
   * that are not awaited may be stored in any order.
   */
  publish(topic: string, data: unknown, options?: PublishOptions): Promise<Published>;

  /** Publishes each item as an event, in order and once, while the items are still being produced. */
  pipe(topic: string, items: AsyncIterable<unknown> | Iterable<unknown>, options?: PipeOptions): Promise<Piped>;
}

export interface SubscribeOptions {
  /** Where to start: `now` (the default), `all`, `latest`, an age such as `10m`, or a time. */
  since?: string | number | Date;

  /** Starts at each topic's newest events. It wins over `since`. */
  last?: number;

  /** Resumes after an event or a publish with this id. It wins over `last` and `since`. */
  lastEventId?: string;

  /** Keeps the place in `sessionStorage` under this name, so that a reloaded page goes on from there. */
  remember?: string;

  /** Passes only events with this name, or with one of these names. An empty list passes all. */
  event?: string | readonly string[];

  /** Passes only events whose JSON data meets this condition, or all of these, such as `user.id:42`. */
  where?: string | readonly string[];

  onEvent?: (event: TopicEvent) => void;

  /** Events may have been missed. Load your state again. */
  onGap?: (gap: Gap) => void;

  /** No more events will come on a topic. The subscription ends once all of its topics are closed. */
  onClosed?: (closing: Closing) => void;

  /** The subscription has ended by itself, because all of its topics are closed. */
  onEnd?: () => void;

  /** Gets the id to pass as `lastEventId` later: when the subscription opens, and after each event and notice. */
  onCheckpoint?: (id: string) => void;

  /** Gets a topic's whole list of members, in order of user, at the start and after each change. */
  onPresence?: (members: Member[], topic: string) => void;

  /** The error says why the subscription failed, or why it is connecting again. */
  onStatus?: (status: Status, error?: TopicsError) => void;
}

/** `failed` is final: the hub has refused the subscription for good. */
export type Status = "connecting" | "open" | "failed";

export interface TopicEvent {
  topic: string;

  /** Pass it as `lastEventId` to resume the same topics after this event. */
  id: string;

  /** The event's name, or `message` if it has none. */
  event: string;
  data: string;

  /** When the hub stored it, in RFC 3339. */
  time: string;
}

export interface Gap {
  /** It is the pattern if the hub cannot tell which of its topics is affected. */
  topic: string;
  reason: "expired" | "lost" | "unknown";
}

export interface Closing {
  topic: string;

  /** It is false if the publisher was cut off, so that the last events may be missing. */
  complete: boolean;
}

export interface Member {
  user: string;
  info: Record<string, unknown>;
}

export interface PipeOptions {
  /** The events' name. */
  event?: string;

  /** Closes the topic afterwards. If a pipe fails or its process dies, the topic closes as cut off. */
  close?: boolean;

  /** Stops the work, which then rejects with the signal's reason. */
  signal?: AbortSignal;

  /** For how many milliseconds to retry a request before giving up. The default is two minutes, and the most nine. */
  retryFor?: number;
}

export interface PublishOptions extends PipeOptions {
  /** An idempotency key, for retries of your own. The default is a random one. */
  key?: string;
}

export interface Published {
  topic: string;
  id: string;

  /** The hub already had an event with this key. */
  duplicate?: boolean;
}

export interface Piped {
  topic: string;

  /** The last event's id, or null if there were no items. */
  id: string | null;
  count: number;
}

/** Why a request or a connection failed. The message names the cause and the cure. */
export class TopicsError extends Error {
  constructor(message: string, code: string, status?: number);

  /**
   * The hub's error code, such as `grant_missing`, or the reason of its `topics.reconnect`, such as `shutdown`. It is
   * `unreachable` if the hub did not answer, and `token_unavailable` if your `token` function threw.
   */
  readonly code: string;

  /** The HTTP status, or 0 if there was none. */
  readonly status: number;
}
