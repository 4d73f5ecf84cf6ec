import { startWork, stopWork } from "./work.js";

const ROOMS = ["rooms/lobby", "rooms/kitchen"];

/**
 * Keeps work running for exactly the rooms that have members.
 * @param {import("topics-client").Hub} hub It names no user, so it only watches.
 */
export function runBackEnd(hub) {
  hub.subscribe(ROOMS, {
    onPresence(members, room) {
      if (members.length > 0) {
        startWork(hub, room);
      } else {
        stopWork(room);
      }
    },
    onStatus(status, error) {
      if (status === "failed") console.error(`Cannot watch the rooms: ${error?.message}`);
    },
  });
}
