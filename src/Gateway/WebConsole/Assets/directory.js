// The list of topics, under the patterns that it offers. A refresh makes one request for a page of names and then one
// for each topic. Only one request is ever in flight.
import { byId, count, make, setText } from "./dom.js";
import { call, encode, explain, isDenial, Refusal, topicPath } from "./hub.js";
import { manage } from "./manage.js";
import { covers, isPattern, patternAbove, stemOf } from "./patterns.js";
import { sleep } from "./timing.js";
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

/** @type {string[]} For each page turned so far, the name after which it starts. It is empty on the first page. */
let pageStarts = [];

/** @type {{ topics: string[], next: string | null }} */
let page = { topics: [], next: null };

// The hub has refused to list topics for this token, so asking again is pointless.
let denied = false;

// A refresh has been asked for since the current one began.
let refreshWanted = false;
let refreshing = false;

export function startDirectory() {
  prefix.addEventListener("input", () => turnTo([]));
  previousButton.addEventListener("click", () => turnTo(pageStarts.slice(0, -1)));
  nextButton.addEventListener("click", () => {
    if (page.next) {
      turnTo([...pageStarts, page.next]);
    }
  });
  document.addEventListener("visibilitychange", refreshDirectory);
  setInterval(() => {
    if (!refreshing) {
      refreshDirectory();
    }
  }, refreshInterval);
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

/** Starts a refresh. If one is running, it is cut short and another follows. */
export async function refreshDirectory() {
  refreshWanted = true;
  if (refreshing) {
    return;
  }

  refreshing = true;
  while (refreshWanted && !denied && !document.hidden) {
    refreshWanted = false;
    await load().catch(report);
    await sleep(shortestInterval);
  }
  refreshing = false;
}

/** @param {string[]} starts */
function turnTo(starts) {
  pageStarts = starts;
  page.next = null;
  refreshDirectory();
}

function isFirstPage() {
  return pageStarts.length === 0;
}

/** Typing a pattern finds the topics below it. */
function soughtPrefix() {
  return stemOf(prefix.value.trim());
}

async function load() {
  const after = pageStarts.at(-1) ?? "";
  page = await call(`topics?limit=${pageSize}&prefix=${encode(soughtPrefix())}&after=${encode(after)}`);
  prefix.hidden = false;
  setText(note, noteForPage());
  draw();

  // The rows with the oldest counts go first, so that a refresh that is cut short still makes progress.
  const oldestFirst = topicRows().sort(([, a], [, b]) => a.countedAt - b.countedAt);
  for (const [name, row] of oldestFirst) {
    if (refreshWanted) {
      return;
    }
    setText(row.counts, await describe(name));
    row.countedAt = performance.now();
  }
}

/** A pattern has no counts. */
function topicRows() {
  return [...rows].filter(([name]) => !isPattern(name));
}

function noteForPage() {
  // A new hub lists at most the one topic that this console is watching.
  const isNewHub = !prefix.value && isFirstPage() && page.topics.length <= 1;
  if (isNewHub) {
    return "Topics need no creating. Publish to any name, and it shows here.";
  }
  return page.topics.length === 0 ? "No topics found." : "";
}

/** @param {string} name */
async function describe(name) {
  try {
    const { subscribers, events, closed } = await call(`topics/${topicPath(name)}`);
    const counts = `${count(subscribers, "subscriber")} · ${count(events, "event")}`;
    return closed ? `${counts} · closed` : counts;
  } catch (error) {
    if (error instanceof Refusal && error.status === 400) {
      return "Not a valid name";
    }
    throw error;
  }
}

/** @param {unknown} error */
function report(error) {
  // If another refresh is wanted, the token may have just been replaced. This refusal says nothing about the new one.
  denied = !refreshWanted && isDenial(error);
  if (!denied) {
    setText(note, explain(error));
    return;
  }

  setText(
    note,
    "Listing topics takes a token with the admin grant. Without one you can still type in a name or a pattern.",
  );
  page = { topics: [], next: null };
  pageStarts = [];
  prefix.value = "";
  prefix.hidden = true;
  topicRows().forEach(([, row]) => setText(row.counts, ""));
  draw();
}

/**
 * The pattern above the topics that are sought, which at first is *, and all that is watched. They show on the first
 * page even if they sort onto a later one, or the token may not list.
 */
function pinnedNames() {
  if (!isFirstPage()) {
    return [];
  }
  const sought = watched.filter((name) => name.startsWith(soughtPrefix()));
  return [patternAbove(soughtPrefix()), ...sought.slice(0, mostPinned)];
}

function draw() {
  const names = [...new Set([...pinnedNames(), ...page.topics])].sort();
  const patterns = names.filter(isPattern);
  const topics = names.filter((name) => !isPattern(name));
  drawRows([...patterns, ...topics]);
  byId("pages", HTMLElement).hidden = isFirstPage() && !page.next;
  previousButton.setAttribute("aria-disabled", String(isFirstPage()));
  nextButton.setAttribute("aria-disabled", String(!page.next));
}

/** @param {string[]} names */
function drawRows(names) {
  const oldRows = rows;
  rows = new Map(names.map((name) => [name, oldRows.get(name) ?? makeRow(name)]));
  for (const [name, row] of oldRows) {
    if (!rows.has(name)) {
      row.item.remove();
    }
  }

  // Rows that stay are never moved, since that would take the keyboard's focus from them.
  [...rows].forEach(([name, row], index) => {
    row.box.checked = watched.includes(name);
    row.item.classList.toggle("covered", covers(watched, name));
    if (!row.item.isConnected) {
      list.insertBefore(row.item, list.children[index] ?? null);
    }
  });
}

/** @param {string} pattern */
function describePattern(pattern) {
  return pattern === "*" ? "All topics" : `All topics below ${stemOf(pattern)}`;
}

/** @param {string} name */
function makeRow(name) {
  const box = make("input", { type: "checkbox", ariaLabel: `Include ${name} in the tail` });
  const counts = make("small", {}, isPattern(name) ? describePattern(name) : "");
  const button = make("button", { type: "button", title: `Watch only ${name}` }, make("bdi", {}, name), counts);
  button.addEventListener("click", () => watch([name]));
  box.addEventListener("change", () => {
    const names = box.checked ? [...watched, name] : watched.filter((other) => other !== name);
    if (names.length > 0) {
      watch(names);
    } else {
      // The tail always watches something, so the last topic cannot be unticked.
      box.checked = true;
    }
  });

  const item = make("li", {}, box, button);
  if (!isPattern(name)) {
    item.append(makeManageButton(name));
  }
  return { item, box, counts, countedAt: 0 };
}

/** @param {string} name */
function makeManageButton(name) {
  const title = "Close, purge or set retention";
  const button = make("button", { type: "button", className: "manage", ariaLabel: `Manage ${name}`, title });
  button.addEventListener("click", () => manage(name));
  return button;
}
