import { setTimeout as sleep } from "node:timers/promises";

const TICK_INTERVAL = 1000;

/** @type {Map<string, AbortController>} */
const clocks = new Map();

/**
 * Stands in for costly work, by publishing the time to a room. It does nothing if the room's clock already runs.
 * @param {import("topics-client").Hub} hub
 * @param {string} room
 */
export function startWork(hub, room) {
  if (clocks.has(room)) return;

  const clock = new AbortController();
  clocks.set(room, clock);
  runClock(hub, room, clock.signal);
  console.log(`Started ${room}`);
}

/** @param {string} room */
export function stopWork(room) {
  const clock = clocks.get(room);
  if (!clock) return;

  clock.abort();
  clocks.delete(room);
  console.log(`Stopped ${room}`);
}

/**
 * Each tick waits for the one before, so that none pile up while the hub is away.
 * @param {import("topics-client").Hub} hub
 * @param {string} room
 * @param {AbortSignal} signal
 */
async function runClock(hub, room, signal) {
  while (!signal.aborted) {
    await hub.publish(room, new Date().toISOString(), { signal }).catch((error) => {
      if (!signal.aborted) console.error(`Cannot publish the time: ${error.message}`);
    });
    await sleep(TICK_INTERVAL);
  }
}
