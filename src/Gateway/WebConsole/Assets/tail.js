// The rows of the live tail. However fast events come, it holds a bounded number, each of bounded size, and draws a few times a second.
import { byId, count, make, setText } from "./dom.js";

/**
 * @typedef {{ time: string, topic: string, name: string, id: string, data: string, omitted: number }} EventRow
 * @typedef {{ time: string, kind: string, words: string }} NoticeRow
 */

const mostRows = 200;
const mostCharacters = 2000;
const mostLines = 30;
const drawInterval = 100;

const rows = byId("rows", HTMLOListElement);
const pause = byId("pause", HTMLButtonElement);
const clock = new Intl.DateTimeFormat("en", { hour: "2-digit", minute: "2-digit", second: "2-digit", fractionalSecondDigits: 3, hourCycle: "h23" });

/** @type {(EventRow | NoticeRow)[]} Not drawn yet, oldest first. */
let waiting = [];
let totals = { events: 0, undrawn: 0, gaps: 0 };
let paused = false;
let scheduled = false;

export function startTail() {
  byId("clear", HTMLButtonElement).addEventListener("click", clearTail);
  pause.addEventListener("click", () => {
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
  totals = { events: 0, undrawn: 0, gaps: 0 };
  rows.replaceChildren();
  draw();
}

/** @param {import("./stream.js").Envelope} envelope */
export function addEvent({ time, topic, event, id, data }) {
  const shown = clip(data);
  totals.events++;
  totals.undrawn++;
  add({ time, topic: topic ?? "", name: event, id: id ?? "", data: shown, omitted: data.length - shown.length });
}

/** @type {import("./stream.js").Listener["onNotice"]} */
export function addNotice(kind, words) {
  // Counted apart from the rows, so that a flood cannot push a gap out of sight.
  totals.gaps += kind === "gap" ? 1 : 0;
  add({ time: new Date().toISOString(), kind, words });
}

/** @param {string} data */
function clip(data) {
  const start = data.slice(0, mostCharacters).split("\n", mostLines).join("\n");

  // A slice keeps the whole string alive, and a clone does not. Nor may the cut split a surrogate pair.
  return start.length === data.length ? data : structuredClone(start.replace(/[\uD800-\uDBFF]$/, ""));
}

/** @param {EventRow | NoticeRow} row */
function add(row) {
  if (waiting.push(row) > mostRows) {
    waiting.shift();
  }
  if (!scheduled) {
    scheduled = true;
    setTimeout(() => requestAnimationFrame(() => {
      scheduled = false;
      draw();
    }), drawInterval);
  }
}

function draw() {
  if (!paused) {
    rows.prepend(...waiting.reverse().map(render));
    [...rows.children].slice(mostRows).forEach((row) => row.remove());
    waiting = [];
    totals.undrawn = 0;
  }

  setText(byId("totals", HTMLElement), paused
    ? `Paused, ${count(totals.undrawn, "new event")}`
    : `${count(totals.events, "event")}, ${totals.events > mostRows ? `showing the newest ${mostRows}` : "newest first"}`);
  setText(byId("gaps", HTMLElement), totals.gaps > 0 ? `${count(totals.gaps, "gap")}: events may be missing` : "");
}

/** @param {EventRow | NoticeRow} row */
function render(row) {
  const time = make("time", { dateTime: row.time, title: row.time }, clock.format(Date.parse(row.time)));
  if ("words" in row) {
    return make("li", { className: row.kind === "info" ? "notice" : "notice warning" }, time, make("span", {}, row.words));
  }

  return make("li", {},
    time,
    make("span", { className: "topic", title: `id ${row.id}` }, row.topic),
    row.name === "message" ? "" : make("span", { className: "name" }, row.name),
    make("code", { className: "data" }, row.data),
    row.omitted > 0 ? make("span", { className: "more" }, `… and ${count(row.omitted, "more character")}`) : "");
}
