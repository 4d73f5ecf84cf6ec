import { connect } from "/events/client.js";

/** @param {string} selector */
const find = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));

/**
 * Posts a form's fields as JSON when it is submitted.
 * @param {string} selector
 * @param {string} path
 * @param {() => void} [done]
 */
function postOnSubmit(selector, path, done) {
  const form = /** @type {HTMLFormElement} */ (find(selector));
  form.onsubmit = async (event) => {
    event.preventDefault();
    const body = JSON.stringify(Object.fromEntries(new FormData(form)));
    const headers = { "Content-Type": "application/json" };
    const response = await fetch(path, { method: "POST", headers, body }).catch(() => undefined);
    if (!response?.ok) {
      find("[role=status]").textContent = "That did not work. Try again.";
      return;
    }

    form.reset();
    done?.();
  };
}

/**
 * @param {string} selector
 * @param {string} data A message, as the app published it.
 */
function show(selector, data) {
  const { from, text } = JSON.parse(data);
  const item = document.createElement("li");
  item.textContent = `${from}: ${text}`;
  find(selector).append(item);
}

/** @param {string} name */
function follow(name) {
  // There is no token: the browser sends the app's own cookie. The name keeps tabs of different users apart.
  const hub = connect("/events", { as: name });
  hub.subscribe("chat", {
    last: 50,
    onEvent: ({ data }) => show("#messages", data),
    onPresence: (members) => (find("#online").textContent = members.map(({ user }) => user).join(", ")),
    onStatus: (status) => (find("[role=status]").textContent = `${name}: ${status}`),
  });
  hub.subscribe(`users/${name}/mentions`, { last: 10, onEvent: ({ data }) => show("#mentions", data) });
}

postOnSubmit("#sign-in", "/sign-in", () => location.reload());
postOnSubmit("#say", "/messages");

const me = await fetch("/me");
if (me.ok) {
  find("main").hidden = false;
  follow((await me.json()).name);
} else {
  find("#sign-in").hidden = false;
}
