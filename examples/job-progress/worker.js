import { setTimeout as sleep } from "node:timers/promises";

/**
 * Stands in for slow work. It needs only the hub's address, so it could as well run on another machine.
 * @param {string} hub
 * @param {string} job
 */
export async function work(hub, job) {
  for (let percent = 2; percent <= 100; percent += 2) {
    await sleep(150);
    const reply = await fetch(`${hub}/publish/jobs/${job}?event=progress&close=${percent === 100}`, {
      method: "POST",
      body: JSON.stringify({ percent }),
      signal: AbortSignal.timeout(30_000),
    });
    const text = await reply.text();
    if (!reply.ok) throw new Error(text);
  }
}
