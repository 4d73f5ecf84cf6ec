import { setTimeout as sleep } from "node:timers/promises";

const usualPrices = { cocoa: 81, coffee: 324, copper: 452, cotton: 68, sugar: 19, wheat: 547 };
const widestSwing = 0.02;
const interval = 300;

/**
 * Stands in for a market. Each price is a topic, and each event is the whole price, so only the newest matters.
 * @param {import("topics-client").Hub} hub
 */
export async function runTicker(hub) {
  while (true) {
    for (const [name, usual] of Object.entries(usualPrices)) {
      const price = usual * (1 + Math.random() * widestSwing);

      // A publish waits out a restart of the hub. If it gives up, the next round replaces the price anyway.
      await hub.publish(`prices/${name}`, price.toFixed(2)).catch((error) => console.error(error.message));
      await sleep(interval);
    }
  }
}
