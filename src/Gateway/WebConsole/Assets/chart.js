// The chart of events per second over the last minute. An event counts at the time when the hub stored it, so that a
// replay does not show as a spike.
import { byId, setText } from "./dom.js";
import { hubNow } from "./timing.js";

const secondsShown = 60;
const drawInterval = 500;

// These are in the units of the chart's viewBox.
const barPitch = 10;
const barWidth = 7;
const chartHeight = 40;
const shortestBar = 2;

// The scale reaches at least this many events, so that a lone event does not fill the chart.
const smallestScale = 4;

/** @type {Map<number, number>} The number of events in each second of the hub's clock. */
const counts = new Map();

export function startChart() {
  setInterval(draw, drawInterval);
}

export function clearChart() {
  counts.clear();
  draw();
}

/** @param {string} time */
export function countEvent(time) {
  const second = Math.floor(Date.parse(time) / 1000);
  if (Math.abs(second - currentSecond()) <= secondsShown) {
    counts.set(second, (counts.get(second) ?? 0) + 1);
  }
}

function currentSecond() {
  return Math.floor(hubNow() / 1000);
}

function draw() {
  const firstSecond = currentSecond() - secondsShown + 1;
  for (const second of counts.keys()) {
    if (second < firstSecond) {
      counts.delete(second);
    }
  }

  const values = Array.from({ length: secondsShown }, (_, index) => counts.get(firstSecond + index) ?? 0);
  const peak = Math.max(...values);
  const scale = Math.max(peak, smallestScale);
  const bars = values.map((value, index) => barPath(index, value, scale));
  byId("bars", SVGPathElement).setAttribute("d", bars.join(""));

  // The last bar is still filling, so the rate is that of the one before it.
  const rate = values[secondsShown - 2];
  setText(byId("rate", HTMLElement), rate.toLocaleString("en"));
  setText(byId("peak", HTMLElement), `Peak ${peak.toLocaleString("en")} in the last minute`);
}

/**
 * The SVG path of one bar.
 * @param {number} index
 * @param {number} value
 * @param {number} scale The value of a bar that is as high as the chart.
 */
function barPath(index, value, scale) {
  if (value === 0) {
    return "";
  }

  const height = Math.max(shortestBar, (chartHeight * value) / scale);
  return `M${index * barPitch} ${chartHeight}v-${height}h${barWidth}V${chartHeight}z`;
}
