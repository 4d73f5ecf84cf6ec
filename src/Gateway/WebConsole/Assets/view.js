// What the tail shows. It is kept in the address's fragment, so that a view can be bookmarked and shared.
import { byId, onSubmit } from "./dom.js";
import { encode, topicPath } from "./hub.js";

/** @typedef {{ topics: string[], events: string[], where: string[], since: string }} View */

const form = byId("view-form", HTMLFormElement);
const topics = byId("view-topics", HTMLInputElement);
const events = byId("view-events", HTMLInputElement);
const where = byId("view-where", HTMLInputElement);
const since = byId("view-since", HTMLSelectElement);

const defaultTopic = "news";
const defaultSince = "10m";

/** @param {(view: View) => void} onView Called now, and whenever the view is set. */
export function startViewForm(onView) {
  const load = () => {
    const saved = new URLSearchParams(location.hash.slice(1));
    topics.value = saved.get("topics") ?? "";
    events.value = saved.get("event") ?? "";
    where.value = saved.getAll("where").join(" & ");
    since.value = saved.get("since") ?? "";
    since.value ||= defaultSince;
    onView(read());
  };

  onSubmit(form, () => {
    const view = read();
    const parameters = [`topics=${topicPath(...view.topics)}`, ...filters(view), ...(view.since === defaultSince ? [] : [`since=${view.since}`])];
    history.replaceState(null, "", `#${parameters.join("&")}`);
    onView(view);
  });
  since.addEventListener("change", () => form.requestSubmit());
  addEventListener("hashchange", load);
  load();
}

/** @param {string[]} names */
export function watch(names) {
  topics.value = names.join(", ");
  form.requestSubmit();
}

/**
 * The request for a view's topics and filters, relative to the hub.
 * @param {View} view
 * @param {string[]} more Parameters, already encoded.
 */
export function subscribePath(view, ...more) {
  const query = [...filters(view), ...more].join("&");
  return `subscribe/${topicPath(...view.topics)}${query && "?"}${query}`;
}

/**
 * A name as the hub reports it.
 * @param {string} topic
 */
export function normalName(topic) {
  return topic.trim().normalize().replace(/(?<=[^/])\/$/, "");
}

/** @param {View} view */
function filters(view) {
  const names = view.events.length > 0 ? [`event=${view.events.map(encode).join(",")}`] : [];
  return [...names, ...view.where.map((condition) => `where=${encode(condition).replace("%3A", ":")}`)];
}

/** @returns {View} */
function read() {
  const names = [...new Set(split(topics.value, ",").map(normalName))];
  const view = { topics: names.length > 0 ? names : [defaultTopic], events: split(events.value, ","), where: split(where.value, " & "), since: since.value };
  topics.value = view.topics.join(", ");
  return view;
}

/**
 * @param {string} text
 * @param {string} separator
 */
function split(text, separator) {
  return text.split(separator).map((part) => part.trim()).filter(Boolean);
}
