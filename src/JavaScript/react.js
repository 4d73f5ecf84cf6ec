"use client";

// React hooks for the JavaScript client of Topics. react.d.ts describes them for their users.
import { useEffect, useMemo, useRef, useState } from "react";

/**
 * @import { Hub, SubscribeOptions } from "./client.js"
 * @import { PresenceState, TopicOptions, TopicState } from "./react.js"
 */

/** @type {TopicState & PresenceState} */
const nothingYet = {
  status: "connecting",
  error: undefined,
  events: [],
  latest: undefined,
  gap: undefined,
  closed: undefined,
  members: [],
};

/**
 * @param {Hub | null} hub
 * @param {string | readonly string[] | null} topics
 * @param {TopicOptions} [options]
 * @returns {TopicState}
 */
export function useTopic(hub, topics, options = {}) {
  return useSubscription(hub, topics, options);
}

/**
 * @param {Hub | null} hub
 * @param {string | null} topic
 * @returns {PresenceState}
 */
export function usePresence(hub, topic) {
  // No event may have this name, so the hub sends none.
  return useSubscription(hub, topic, { event: "topics.none", onPresence: () => {} });
}

/**
 * Subscribes in an effect, and so never on a server. The state belongs to one run of that effect. So no render shows
 * the events of an earlier topic, and a second run under StrictMode does not add its replay to that of the first.
 * @param {Hub | null} hub
 * @param {string | readonly string[] | null} topics
 * @param {TopicOptions} options
 */
function useSubscription(hub, topics, options) {
  // JSON compares by value. It leaves out what may change without a fresh start: the callbacks, and `keep`.
  const json = JSON.stringify({
    ...options,
    keep: undefined,
    topics,
    watchesPresence: options.onPresence !== undefined,
  });
  const request = useMemo(() => ({ hub, json }), [hub, json]);
  const [shown, setShown] = useState({ request, state: nothingYet });

  const latest = useRef(options);
  useEffect(() => {
    latest.current = options;
  });

  useEffect(() => subscribe(request, latest, (state) => setShown({ request, state })), [request]);
  return shown.request === request ? shown.state : nothingYet;
}

/**
 * @param {{ hub: Hub | null, json: string }} request
 * @param {{ current: TopicOptions }} latest The options of the latest render.
 * @param {(state: typeof nothingYet) => void} show
 */
function subscribe({ hub, json }, latest, show) {
  const { topics, watchesPresence, ...startAndFilters } = JSON.parse(json);
  if (!hub || !topics?.length) {
    return undefined;
  }

  let state = nothingYet;

  /** @param {Partial<typeof nothingYet>} change */
  function update(change) {
    state = { ...state, ...change };
    show(state);
  }

  /** @type {SubscribeOptions} */
  const options = {
    ...startAndFilters,
    onEvent(event) {
      const { keep = 100 } = latest.current;
      update({ latest: event, events: keep > 0 ? [...state.events, event].slice(-keep) : [] });
      latest.current.onEvent?.(event);
    },
    onGap(gap) {
      update({ gap });
      latest.current.onGap?.(gap);
    },
    onClosed(closed) {
      update({ closed });
      latest.current.onClosed?.(closed);
    },
    onEnd: () => latest.current.onEnd?.(),
    onCheckpoint: (id) => latest.current.onCheckpoint?.(id),
    onStatus(status, error) {
      update({ status, error });
      latest.current.onStatus?.(status, error);
    },
  };
  if (watchesPresence) {
    options.onPresence = (members, topic) => {
      update({ members });
      latest.current.onPresence?.(members, topic);
    };
  }
  return hub.subscribe(topics, options);
}
