// The store's state in the masthead, and the dialog with its shards and the cluster's nodes.
import { byId, count, make, setText } from "./dom.js";
import { access, call, explain, isDenial, lacksGrant, Refusal } from "./hub.js";
import { ago } from "./units.js";

/**
 * @typedef {{ kind: string, state: string, shards: string[] }} Store
 * @typedef {{ host: string, address: string | null, state: string, started: string }} Silo
 * @typedef {{ host: string, processId: number, version: string, started: string }} Process
 * @typedef {Process & { streams: number, self: boolean }} Gateway
 * @typedef {{ problem: string | null, store: Store, silos: Silo[] | null, gateways: Gateway[] | null }} Cluster
 * @typedef {"good" | "warn" | "bad" | "plain"} Tone
 */

const refreshInterval = 5000;

const siloColumns = ["Host", "Address", "State", "Started"];
const gatewayColumns = ["Host", "Process", "Version", "Streams", "Started"];

/** @type {Record<string, string>} */
const storeKinds = { sqlite: "SQLite", redis: "Redis" };

/** @type {Record<string, { tone: Tone, advice: string }>} */
const storeStates = {
  ok: { tone: "good", advice: "" },
  moving: { tone: "warn", advice: "Publishes wait while Redis Cluster moves a shard." },
  full: { tone: "bad", advice: "Publishes get 503. Purge topics, or give the store more room." },
  "read-only": { tone: "bad", advice: "Publishes get 503. Point the hub at the primary, or repair the disk." },
  "short-of-replicas": { tone: "bad", advice: "Publishes get 503. Restore the replicas of Redis." },
  down: { tone: "bad", advice: "Topics cannot be read or published to where the store is down." },
  unknown: { tone: "bad", advice: "" },
};

const toggle = byId("cluster-toggle", HTMLButtonElement);
const dialog = byId("cluster", HTMLDialogElement);
const problem = byId("cluster-problem", HTMLElement);
const details = byId("cluster-details", HTMLElement);

/** @type {string | undefined} The token that the hub has refused, with which asking again is pointless. */
let deniedToken;
let refreshing = false;

// The page is drawn again only when this changes, so that a selection survives.
let drawnText = "";

export function startCluster() {
  toggle.addEventListener("click", () => {
    dialog.showModal();

    // A cookie may have been renewed since the refusal.
    deniedToken = undefined;
    refreshCluster();
  });
  byId("cluster-done", HTMLButtonElement).addEventListener("click", () => dialog.close());
  document.addEventListener("visibilitychange", refreshCluster);
  setInterval(refreshCluster, refreshInterval);
  refreshCluster();
}

export async function refreshCluster() {
  const { token } = access;
  if (refreshing || document.hidden || token === deniedToken) {
    return;
  }

  refreshing = true;
  try {
    show(await call("cluster"));
    deniedToken = undefined;
  } catch (error) {
    showFailure(error);
    deniedToken = isDenial(error) ? token : undefined;
  } finally {
    refreshing = false;
  }

  if (token !== access.token) {
    refreshCluster();
  }
}

/** @param {Cluster} cluster */
function show(cluster) {
  const { state } = cluster.store;
  summarise(state === "unknown" ? "Hub unavailable" : describeState(cluster.store), toneOf(state));
  tellProblem(cluster.problem ?? storeStates[state]?.advice ?? "", toneOf(state));
  draw([
    ...renderStore(cluster.store),
    ...renderNodes("Silos", siloColumns, cluster.silos?.map(siloCells)),
    ...renderNodes("Gateways", gatewayColumns, cluster.gateways?.map(gatewayCells)),
  ]);
}

/** @param {unknown} error */
function showFailure(error) {
  draw([]);
  if (isDenial(error)) {
    summarise("Cluster", "plain");
    const need = "Seeing the nodes and the store takes a token with the admin grant.";
    tellProblem(lacksGrant(error) ? need : `${need} ${explain(error)}`, "plain");
  } else {
    summarise(error instanceof Refusal ? "Hub unavailable" : "Hub unreachable", "bad");
    tellProblem(explain(error), "bad");
  }
}

/**
 * @param {string} words
 * @param {Tone} tone
 */
function summarise(words, tone) {
  setText(toggle, words);
  toggle.dataset.tone = tone;
}

/**
 * @param {string} words
 * @param {Tone} tone
 */
function tellProblem(words, tone) {
  setText(problem, words);
  problem.dataset.tone = tone;
}

/** @param {HTMLElement[]} elements */
function draw(elements) {
  const text = elements.map((element) => element.textContent).join();
  if (text !== drawnText) {
    drawnText = text;
    details.replaceChildren(...elements);
  }
}

/**
 * A later version of the hub may have states that this page does not know.
 * @param {string} state
 */
function toneOf(state) {
  return storeStates[state]?.tone ?? "warn";
}

/** @param {string} state */
function inWords(state) {
  return state.replace("short-of-replicas", "short of replicas");
}

/** @param {Store} store */
function describeState({ state, shards }) {
  const affected = shards.filter((shard) => shard === state).length;
  const subject = affected === shards.length ? "Store" : count(affected, "shard");
  return `${subject} ${inWords(state)}`;
}

/** @param {Store} store */
function renderStore({ kind, state, shards }) {
  const heading = make("h3", {}, "Store");
  const name = storeKinds[kind] ?? kind;
  if (shards.length <= 1) {
    return [heading, make("p", { id: "store" }, `${name} `, renderState(state, inWords(state)))];
  }

  const items = shards.map((shard, index) => make("li", {}, renderState(shard, `${index}: ${inWords(shard)}`)));
  const summary = make("p", { id: "store" }, `${name}, in ${count(shards.length, "shard")}`);
  return [heading, summary, make("ul", { id: "shards" }, ...items)];
}

/**
 * @param {string} state
 * @param {string} words
 */
function renderState(state, words) {
  const badge = make("span", { className: "state" }, words);
  badge.dataset.tone = toneOf(state);
  return badge;
}

/** @param {Silo} silo */
function siloCells({ host, address, state, started }) {
  return [host, address ?? "in this process", state, ago(started)];
}

/** @param {Gateway} gateway */
function gatewayCells({ host, processId, version, streams, started, self }) {
  return [self ? `${host} (this one)` : host, String(processId), version, streams.toLocaleString("en"), ago(started)];
}

/**
 * @param {string} title
 * @param {string[]} columns
 * @param {string[][] | undefined} nodes
 */
function renderNodes(title, columns, nodes) {
  const id = title.toLowerCase();
  if (!nodes) {
    return [make("h3", {}, title), make("p", { id, className: "note" }, "They cannot be listed at the moment.")];
  }

  const head = make("tr", {}, ...columns.map((column) => make("th", { scope: "col" }, column)));
  const rows = nodes.map((cells) => make("tr", {}, ...cells.map((cell) => make("td", {}, cell))));
  const table = make("table", { id, ariaLabel: title }, make("thead", {}, head), make("tbody", {}, ...rows));
  return [make("h3", {}, `${title} `, make("span", { className: "quiet" }, String(nodes.length))), table];
}
