import type { Closing, Gap, Hub, Member, Status, SubscribeOptions, TopicEvent, TopicsError } from "./client.js";

/**
 * Follows topics while the component is mounted, and starts afresh when the hub, the topics or an option's value
 * changes. Callbacks may change freely. With `null` for the hub or the topics, it follows nothing. For a start that
 * is relative to now, use an age such as `10m`: a new `Date` in each render would start it afresh without end.
 */
export function useTopic(
  hub: Hub | null,
  topics: string | readonly string[] | null,
  options?: TopicOptions,
): TopicState;

/** Lists who is on a topic, and makes this user a member while the component is mounted. */
export function usePresence(hub: Hub | null, topic: string | null): PresenceState;

export interface TopicOptions extends SubscribeOptions {
  /** How many of the newest events `events` holds. The default is 100. */
  keep?: number;
}

export interface ConnectionState {
  status: Status;

  /** Why the subscription failed, or why it is connecting again. */
  error: TopicsError | undefined;
}

export interface TopicState extends ConnectionState {
  /** Oldest first. */
  events: readonly TopicEvent[];
  latest: TopicEvent | undefined;

  /** The latest gap, if events may have been missed. */
  gap: Gap | undefined;

  /** The topic that closed last, if any has. */
  closed: Closing | undefined;
}

export interface PresenceState extends ConnectionState {
  /** In order of user. */
  members: readonly Member[];
}
