// The rows of the live tail. However fast events come, it holds a bounded number of rows, each of bounded size, and
// draws only a few times a second.
import { byId, count, make, setText } from "./dom.js";
import { hasLayout, layOut } from "./json.js";

/**
 * @typedef {{ data: string, omitted: number, isCutJson: boolean }} ClippedData
 * @typedef {{ time: string, topic: string, name: string, id: string } & ClippedData} EventRow
 * @typedef {{ time: string, kind: string, words: string }} NoticeRow
 */

const mostRows = 200;
const mostCharacters = 2000;
const mostLines = 30;
const mostFormattedLines = 60;

// The pause between draws grows with their cost, so that a flood of large rows leaves time for input.
const shortestPause = 100;
const longestPause = 1000;
const pauseForEachMillisecond = 10;

const rows = byId("rows", HTMLOListElement);
const pause = byId("pause", HTMLButtonElement);
const format = byId("format", HTMLInputElement);
const clock = new Intl.DateTimeFormat("en", {
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  fractionalSecondDigits: 3,
  hourCycle: "h23",
});

/** @type {(EventRow | NoticeRow)[]} The rows that have not been drawn yet, oldest first. */
let waiting = [];

/** @type {(EventRow | NoticeRow)[]} The rows on the page, newest first. */
let drawn = [];
let totals = { events: 0, undrawn: 0, gaps: 0 };
let paused = false;
let drawScheduled = false;
let lastDrawTook = 0;

export function startTail() {
  byId("clear", HTMLButtonElement).addEventListener("click", clearTail);
  format.addEventListener("change", () => rows.replaceChildren(...drawn.map(render)));
  pause.addEventListener("click", () => {
    // What came before the click is drawn first, so that it does not count as new during the pause.
    draw();
    setPaused(!paused);
  });
}

/** @param {boolean} value */
export function setPaused(value) {
  paused = value;
  pause.textContent = paused ? "Resume" : "Pause";
  pause.classList.toggle("primary", paused);
  draw();
}

export function clearTail() {
  waiting = [];
  drawn = [];
  totals = { events: 0, undrawn: 0, gaps: 0 };
  rows.replaceChildren();
  draw();
}

/** @param {import("../client.js").TopicEvent} envelope */
export function addEvent({ time, topic, event, id, data }) {
  const shown = clip(data);
  totals.events++;
  totals.undrawn++;
  const omitted = data.length - shown.length;

  // Only the whole data can show that it is JSON.
  const isCutJson = omitted > 0 && hasLayout(data);
  add({ time, topic, name: event, id, data: shown, omitted, isCutJson });
}

/** @type {import("./subscription.js").Listener["onNotice"]} */
export function addNotice(kind, words) {
  // Gaps are also counted under the tail, so that a flood of rows cannot push one out of sight.
  if (kind === "gap") {
    totals.gaps++;
  }
  add({ time: new Date().toISOString(), kind, words });
}

/** @param {string} data */
function clip(data) {
  const start = data.slice(0, mostCharacters).split("\n", mostLines).join("\n");
  if (start.length === data.length) {
    return data;
  }

  // The cut must not leave half of a surrogate pair.
  const wholeCharacters = start.replace(/[\uD800-\uDBFF]$/, "");

  // A slice keeps the whole string in memory, and a clone does not.
  return structuredClone(wholeCharacters);
}

/** @param {EventRow | NoticeRow} row */
function add(row) {
  waiting.push(row);
  if (waiting.length > mostRows) {
    waiting.shift();
  }
  scheduleDraw();
}

function scheduleDraw() {
  if (drawScheduled) {
    return;
  }

  drawScheduled = true;
  const onFrame = () => {
    drawScheduled = false;
    const startedAt = performance.now();
    draw();
    lastDrawTook = performance.now() - startedAt;
  };
  const earned = Math.max(shortestPause, lastDrawTook * pauseForEachMillisecond);
  setTimeout(() => requestAnimationFrame(onFrame), Math.min(earned, longestPause));
}

function draw() {
  if (!paused) {
    const newestFirst = waiting.reverse();
    drawn = [...newestFirst, ...drawn].slice(0, mostRows);
    rows.prepend(...newestFirst.map(render));
    [...rows.children].slice(mostRows).forEach((row) => row.remove());
    waiting = [];
    totals.undrawn = 0;
  }

  setText(byId("totals", HTMLElement), describeTotals());
  setText(byId("gaps", HTMLElement), totals.gaps > 0 ? `${count(totals.gaps, "gap")}: events may be missing` : "");
}

function describeTotals() {
  if (paused) {
    return `Paused, ${count(totals.undrawn, "new event")}`;
  }

  const shown = totals.events > mostRows ? `showing the newest ${mostRows}` : "newest first";
  return `${count(totals.events, "event")}, ${shown}`;
}

/** @param {EventRow | NoticeRow} row */
function render(row) {
  return "words" in row ? renderNotice(row) : renderEvent(row);
}

/** @param {NoticeRow} row */
function renderNotice(row) {
  const className = row.kind === "info" ? "notice" : "notice warning";
  return make("li", { className }, renderTime(row.time), make("span", {}, row.words));
}

/** @param {EventRow} row */
function renderEvent(row) {
  const item = make("li", {}, renderTime(row.time));
  item.append(make("span", { className: "topic", title: `id ${row.id}` }, row.topic));
  if (row.name !== "message") {
    item.append(make("span", { className: "name" }, row.name));
  }

  const { text, omitted } = present(row);
  item.append(make("code", { className: "data" }, text));
  if (omitted > 0) {
    item.append(make("span", { className: "more" }, `… and ${count(omitted, "more character")}`));
  }
  return item;
}

/**
 * JSON is laid out only now, because in a flood most events never get a row.
 * @param {ClippedData} clipped
 */
function present({ data, omitted, isCutJson }) {
  const isFormatted = format.checked && (omitted > 0 ? isCutJson : hasLayout(data));
  if (!isFormatted) {
    return { text: data, omitted };
  }

  const layout = layOut(data, mostFormattedLines);
  return { text: layout.text, omitted: omitted + layout.omitted };
}

/** @param {string} time */
function renderTime(time) {
  return make("time", { dateTime: time, title: time }, clock.format(Date.parse(time)));
}
