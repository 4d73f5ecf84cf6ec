import { follow } from "./follow.js";

const form = /** @type {HTMLFormElement} */ (document.querySelector("form"));
const ask = /** @type {HTMLButtonElement} */ (document.querySelector("#ask"));
const drop = /** @type {HTMLButtonElement} */ (document.querySelector("#drop"));
const status = /** @type {HTMLElement} */ (document.querySelector("[role=status]"));
const answer = /** @type {HTMLElement} */ (document.querySelector("article"));

/** @param {import("eventsource-parser").EventSourceMessage} message */
function show({ event, data }) {
  if (event === "delta") answer.append(JSON.parse(data).text);
  if (event === "topics.gap") answer.append("[…]");
  if (event === "topics.open") status.textContent = answer.textContent ? `Resumed after ${answer.textContent.length} characters.` : "Answering…";
  if (event === "topics.closed") status.textContent = JSON.parse(data).complete ? "Done." : "The model was cut off.";
}

/** @param {AbortController} connection */
function offerToDrop(connection) {
  drop.disabled = false;
  drop.onclick = () => {
    connection.abort();
    drop.disabled = true;
    status.textContent = "Dropped. The model goes on writing.";
  };
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  ask.disabled = true;
  answer.textContent = "";
  status.textContent = "Connecting…";
  try {
    const reply = await fetch("/answers", { method: "POST", body: new FormData(form).get("prompt") });
    if (!reply.ok) throw new Error(await reply.text());
    const { url, token } = await reply.json();
    await follow(url, token, show, offerToDrop);
  } catch (error) {
    status.textContent = String(error);
  } finally {
    ask.disabled = false;
    drop.disabled = true;
  }
});
