// The form that publishes one event.
import { byId, onSubmit } from "./dom.js";
import { call, encode, explain, Refusal, topicPath } from "./hub.js";
import { normalName } from "./view.js";

const form = byId("publish-form", HTMLFormElement);
const topic = byId("publish-topic", HTMLInputElement);
const eventName = byId("publish-event", HTMLInputElement);
const data = byId("publish-data", HTMLTextAreaElement);
const button = byId("publish-send", HTMLButtonElement);
const result = byId("publish-result", HTMLElement);

/** @type {import("./view.js").View | undefined} */
let view;

/** @param {() => void} onPublished */
export function startPublishForm(onPublished) {
  form.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
      event.preventDefault();
      form.requestSubmit();
    }
  });
  onSubmit(form, async () => {
    // Not the disabled attribute, which would drop the keyboard's focus.
    if (button.ariaDisabled === "true") {
      return;
    }

    button.ariaDisabled = "true";
    say("Publishing…");
    try {
      say(await publish());
      onPublished();
    } catch (error) {
      say(error instanceof Refusal ? `Refused. ${error.message}` : `${explain(error)} The event may not have been stored.`, "bad");
    } finally {
      button.ariaDisabled = "false";
    }
  });
}

/** @param {import("./view.js").View} shown */
export function aimPublishForm(shown) {
  view = shown;
  if (!view.topics.includes(normalName(topic.value))) {
    topic.value = view.topics[0];
  }
}

async function publish() {
  const [target, name] = [normalName(topic.value), eventName.value.trim()];
  if (!target) {
    throw new Refusal(400, "The topic is empty. Give it a name, such as news.");
  }

  const reply = await call(`publish/${topicPath(target)}${name && `?event=${encode(name)}`}`, { method: "POST", body: data.value });
  const caveat = !view?.topics.includes(reply.topic) ? ", which the tail is not watching"
    : view.events.length + view.where.length > 0 ? ". The tail shows it if it passes the filters"
    : "";
  return `Published to ${reply.topic}${caveat}.`;
}

/**
 * @param {string} words
 * @param {"plain" | "bad"} tone
 */
function say(words, tone = "plain") {
  result.textContent = words;
  result.dataset.tone = tone;
}
