// The list of topics. A refresh is one request for a page of names and then one for each row, and only one is ever in flight.
import { byId, count, make, setText } from "./dom.js";
import { call, encode, explain, Refusal, topicPath } from "./hub.js";
import { watch } from "./view.js";

const pageSize = 20;
const mostPinned = 10;
const refreshInterval = 5000;
const shortestInterval = 300;

const list = byId("topic-list", HTMLUListElement);
const prefix = byId("prefix", HTMLInputElement);
const note = byId("directory-note", HTMLElement);
const previousButton = byId("previous-page", HTMLButtonElement);
const nextButton = byId("next-page", HTMLButtonElement);

/** @type {Map<string, ReturnType<typeof makeRow>>} */
let rows = new Map();

/** @type {string[]} */
let watched = [];

/** @type {string[]} The name after which each page so far starts. */
let trail = [];

/** @type {{ topics: string[], next: string | null }} */
let page = { topics: [], next: null };
let denied = false;
let stale = false;
let refreshing = false;

export function startDirectory() {
  /** @param {string[]} to */
  const turn = (to) => {
    trail = to;
    page.next = null;
    refreshDirectory();
  };

  prefix.addEventListener("input", () => turn([]));
  previousButton.addEventListener("click", () => turn(trail.slice(0, -1)));
  nextButton.addEventListener("click", () => page.next && turn([...trail, page.next]));
  document.addEventListener("visibilitychange", refreshDirectory);
  setInterval(() => refreshing || refreshDirectory(), refreshInterval);
}

/** @param {string[]} topics */
export function markWatched(topics) {
  watched = topics;
  draw();
  refreshDirectory();
}

/** Asks again after a refusal, as when the token has changed. */
export function retryDirectory() {
  denied = false;
  refreshDirectory();
}

export async function refreshDirectory() {
  stale = true;
  if (refreshing) {
    return;
  }

  refreshing = true;
  while (stale && !denied && !document.hidden) {
    stale = false;
    await load().catch(report);
    await new Promise((resolve) => setTimeout(resolve, shortestInterval));
  }
  refreshing = false;
}

async function load() {
  page = await call(`topics?limit=${pageSize}&prefix=${encode(prefix.value.trim())}&after=${encode(trail.at(-1) ?? "")}`);
  prefix.hidden = false;
  const isNewHub = !prefix.value && trail.length === 0 && page.topics.length <= 1;
  setText(note, isNewHub ? "Topics need no creating. Publish to any name, and it shows here." : page.topics.length === 0 ? "No topics found." : "");
  draw();

  // Rows without counts go first, so that a refresh that is cut short still makes progress.
  for (const [name, row] of [...rows].sort(([, a], [, b]) => a.countedAt - b.countedAt)) {
    if (stale) {
      return;
    }
    setText(row.counts, await describe(name));
    row.countedAt = performance.now();
  }
}

/** @param {string} name */
async function describe(name) {
  try {
    const { subscribers, events, closed } = await call(`topics/${topicPath(name)}`);
    return `${count(subscribers, "subscriber")} · ${count(events, "event")}${closed ? " · closed" : ""}`;
  } catch (error) {
    if (error instanceof Refusal && error.status === 400) {
      return "Not a valid name";
    }
    throw error;
  }
}

/** @param {unknown} error */
function report(error) {
  // A refusal of a token that has just been replaced says nothing about the new one.
  denied = !stale && error instanceof Refusal && [401, 403].includes(error.status);
  setText(note, denied ? "Listing topics takes a token with the admin grant. Without one you can still watch and publish by name." : explain(error));
  if (denied) {
    [page, trail, prefix.value, prefix.hidden] = [{ topics: [], next: null }, [], "", true];
    rows.forEach((row) => setText(row.counts, ""));
    draw();
  }
}

function draw() {
  // Watched topics show even if they sort onto a later page, or the token may not list.
  const pinned = trail.length > 0 ? [] : watched.filter((name) => name.startsWith(prefix.value.trim())).slice(0, mostPinned);
  const before = rows;
  rows = new Map([...new Set([...pinned, ...page.topics])].sort().map((name) => [name, before.get(name) ?? makeRow(name)]));
  before.forEach((row, name) => rows.has(name) || row.item.remove());

  // Rows that stay are never moved, since that would take the keyboard's focus from them.
  [...rows].forEach(([name, row], index) => {
    row.box.checked = watched.includes(name);
    if (!row.item.isConnected) {
      list.insertBefore(row.item, list.children[index] ?? null);
    }
  });
  byId("pages", HTMLElement).hidden = trail.length === 0 && !page.next;
  previousButton.setAttribute("aria-disabled", String(trail.length === 0));
  nextButton.setAttribute("aria-disabled", String(!page.next));
}

/** @param {string} name */
function makeRow(name) {
  const box = make("input", { type: "checkbox", ariaLabel: `Include ${name} in the tail` });
  const counts = make("small", {});
  const button = make("button", { type: "button", title: "Watch only this topic" }, make("bdi", {}, name), counts);
  button.addEventListener("click", () => watch([name]));
  box.addEventListener("change", () => {
    const names = box.checked ? [...watched, name] : watched.filter((other) => other !== name);
    if (names.length > 0) {
      watch(names);
    } else {
      box.checked = true;
    }
  });
  return { item: make("li", {}, box, button), box, counts, countedAt: 0 };
}
