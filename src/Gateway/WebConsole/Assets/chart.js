// Events per second over the last minute. They count at the time the hub stored them, so a replay does not show as a spike.
import { byId, setText } from "./dom.js";

const seconds = 60;
const barPitch = 10;
const height = 40;

/** @type {Map<number, number>} Events in each second of the hub's clock. */
const counts = new Map();
let clockOffset = 0;

export function startChart() {
  setInterval(draw, 500);
}

export function clearChart() {
  counts.clear();
  draw();
}

/** @param {number} hubTime */
export function setHubTime(hubTime) {
  clockOffset = hubTime - Date.now();
}

/** @param {string} time */
export function countEvent(time) {
  const second = Math.floor(Date.parse(time) / 1000);
  if (Math.abs(second - now()) <= seconds) {
    counts.set(second, (counts.get(second) ?? 0) + 1);
  }
}

function now() {
  return Math.floor((Date.now() + clockOffset) / 1000);
}

function draw() {
  const first = now() - seconds + 1;
  [...counts.keys()].filter((second) => second < first).forEach((second) => counts.delete(second));
  const values = Array.from({ length: seconds }, (_, index) => counts.get(first + index) ?? 0);
  const peak = Math.max(...values);

  // A floor on the scale keeps a lone event from filling the chart.
  const bars = values.map((value, index) => (value > 0 ? `M${index * barPitch} ${height}v-${Math.max(2, (height * value) / Math.max(peak, 4))}h${barPitch - 3}V${height}z` : ""));
  byId("bars", SVGPathElement).setAttribute("d", bars.join(""));

  // The last bar is still filling.
  setText(byId("rate", HTMLElement), values[seconds - 2].toLocaleString("en"));
  setText(byId("peak", HTMLElement), `Peak ${peak.toLocaleString("en")} in the last minute`);
}
