// The dialog that sets one topic's retention, closes it or purges it.
import { confirmed } from "./confirm.js";
import { byId, count, onSubmit, setText } from "./dom.js";
import { call, explain, lacksGrant, Refusal, topicPath } from "./hub.js";
import { exactSize } from "./units.js";

/**
 * @typedef {{ maxEvents: number, maxBytes: number, maxAge: string }} Retention
 * @typedef {{ subscribers: number, events: number, bytes: number, closed: boolean, retention: Retention }} TopicState
 * @typedef {object} Action
 * @property {string} question
 * @property {string} consequence
 * @property {string} answer
 * @property {() => Promise<unknown>} request
 * @property {string} success
 * @property {boolean} [reopens]
 */

const dialog = byId("manage", HTMLDialogElement);
const controls = byId("manage-controls", HTMLFieldSetElement);
const summary = byId("manage-summary", HTMLElement);
const result = byId("manage-result", HTMLElement);
const form = byId("retention-form", HTMLFormElement);
const limits = byId("retention-limits", HTMLFieldSetElement);
const maxEvents = byId("max-events", HTMLInputElement);
const maxBytes = byId("max-bytes", HTMLInputElement);
const maxAge = byId("max-age", HTMLInputElement);
const done = byId("manage-done", HTMLButtonElement);

/** It is replaced at each opening, so that a late reply can tell that the dialog has moved on. */
let shown = { topic: "" };

/** @type {(topic: string, mayHaveReopened: boolean) => void} */
let onChanged;

/** @param {typeof onChanged} listener Called after a topic has been changed, or may have been. */
export function startManaging(listener) {
  onChanged = listener;
  onSubmit(form, () => perform(setRetention(shown.topic)));
  byId("close-topic", HTMLButtonElement).addEventListener("click", () => perform(close(shown.topic)));
  byId("purge-topic", HTMLButtonElement).addEventListener("click", () => perform(purge(shown.topic)));
  done.addEventListener("click", () => dialog.close());
}

/** @param {string} topic */
export function manage(topic) {
  shown = { topic };
  setText(byId("manage-title", HTMLElement), topic);
  setText(summary, "Loading…");
  say("");
  form.reset();
  controls.disabled = false;

  // Saving replaces every limit, so it waits until the fields hold those in force.
  limits.disabled = true;
  dialog.showModal();
  load();
}

/**
 * @param {string} topic
 * @returns {Action}
 */
function close(topic) {
  return {
    question: `Close ${topic}?`,
    consequence: "Its subscribers are told that no more events will come. It refuses events until you purge it.",
    answer: "Close it",
    request: () => call(`close/${topicPath(topic)}`, { method: "POST" }),
    success: "The topic is closed.",
  };
}

/**
 * @param {string} topic
 * @returns {Action}
 */
function purge(topic) {
  return {
    question: `Purge ${topic}?`,
    consequence: "Its events, its idempotency keys and its own retention are removed for good. If closed, it reopens.",
    answer: "Purge it",
    request: () => call(`topics/${topicPath(topic)}`, { method: "DELETE" }),
    success: "The topic is purged.",
    reopens: true,
  };
}

/**
 * @param {string} topic
 * @returns {Action}
 */
function setRetention(topic) {
  // The hub takes null for its own setting.
  const retention = {
    maxEvents: maxEvents.value ? maxEvents.valueAsNumber : null,
    maxBytes: maxBytes.value.trim() || null,
    maxAge: maxAge.value.trim() || null,
  };
  const chosen = [
    `Most events: ${retention.maxEvents?.toLocaleString("en") ?? "the hub's setting"}.`,
    `Most bytes: ${retention.maxBytes ?? "the hub's setting"}.`,
    `Longest age: ${retention.maxAge ?? "the hub's setting"}.`,
  ];
  return {
    question: `Set the retention of ${topic}?`,
    consequence: `${chosen.join("\n")}\nEvents beyond these limits are removed for good.`,
    answer: "Set it",
    request: () => call(`topics/${topicPath(topic)}`, { method: "PUT", body: JSON.stringify({ retention }) }),
    success: "The retention is set.",
  };
}

/** @param {Action} action */
async function perform(action) {
  const opening = shown;
  if (!(await confirmed(action))) {
    return;
  }

  // A control that is disabled would drop the keyboard's focus.
  done.focus();
  controls.disabled = true;
  say("Working…");
  const failure = await action.request().then(() => "", describeFailure);
  onChanged(opening.topic, action.reopens === true);
  if (opening !== shown) {
    return;
  }

  if (failure) {
    say(failure, "bad");
  } else {
    say(action.success);
    await load();
  }
  controls.disabled = false;
}

async function load() {
  const opening = shown;
  try {
    const state = await call(`topics/${topicPath(opening.topic)}`);
    if (opening === shown) {
      show(state);
    }
  } catch (error) {
    if (opening === shown) {
      setText(summary, lacksGrant(error) ? "Without the admin grant, a token can at most close it." : explain(error));
    }
  }
}

/** @param {TopicState} state */
function show({ subscribers, events, bytes, closed, retention }) {
  const counts = [count(subscribers, "subscriber"), count(events, "event"), count(bytes, "byte")];
  setText(summary, [...counts, closed ? "closed" : "open"].join(" · "));
  maxEvents.valueAsNumber = retention.maxEvents;
  maxBytes.value = exactSize(retention.maxBytes);
  maxAge.value = retention.maxAge;
  limits.disabled = false;
}

/** @param {unknown} error */
function describeFailure(error) {
  if (error instanceof Refusal && !error.isPassing) {
    return `Refused. ${error.message}`;
  }
  return `${explain(error)} The change may or may not have been made.`;
}

/**
 * @param {string} words
 * @param {"plain" | "bad"} tone
 */
function say(words, tone = "plain") {
  result.textContent = words;
  result.dataset.tone = tone;
}
