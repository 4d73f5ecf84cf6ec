// Waiting, and the time on the hub.

// A Date header has whole seconds and may be a second old, so a smaller difference says nothing about the clocks.
const smallestOffset = 2500;

let clockOffset = 0;

/** @param {number} milliseconds */
export function sleep(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** As Date.now, but by the hub's clock, which is what the times in its replies go by. */
export function hubNow() {
  return Date.now() + clockOffset;
}

/** @param {string | null} date The Date header of a reply that has just come. */
export function noteHubDate(date) {
  if (date) {
    const offset = Date.parse(date) - Date.now();
    clockOffset = Math.abs(offset) > smallestOffset ? offset : 0;
  }
}
