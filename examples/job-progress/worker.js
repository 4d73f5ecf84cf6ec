import { setTimeout as sleep } from "node:timers/promises";

/**
 * Runs a job and publishes its progress. It needs only the hub, so it could as well run on another machine.
 * @param {import("topics-client").Hub} hub
 * @param {string} job
 */
export async function runJob(hub, job) {
  // The pipe waits out a restart of the hub. If this process dies, the hub closes the topic as cut off.
  await hub.pipe(`jobs/${job}`, work(), { event: "progress", close: true });
}

/** Stands in for slow work. */
async function* work() {
  for (let percent = 2; percent <= 100; percent += 2) {
    await sleep(150);
    yield { percent };
  }
}
