import { connect } from "topics-client";

const statusLine = /** @type {HTMLElement} */ (document.querySelector("[role=status]"));
const list = /** @type {HTMLElement} */ (document.querySelector("ul"));
const clock = /** @type {HTMLElement} */ (document.querySelector("time"));
const address = new URLSearchParams(location.search);
const user = address.get("user")?.trim();
const room = address.get("room") ?? "lobby";

/** @param {import("topics-client").Member} member */
function makeItem(member) {
  const item = document.createElement("li");
  item.textContent = member.user;
  return item;
}

if (user) {
  /** @type {HTMLInputElement} */ (document.querySelector("[name=user]")).value = user;
  /** @type {HTMLSelectElement} */ (document.querySelector("[name=room]")).value = room;

  const { hub } = await (await fetch("/config")).json();

  // An open hub takes the user from "as". The React example takes it from a token.
  connect(hub, { as: user }).subscribe(`rooms/${room}`, {
    onPresence: (members) => list.replaceChildren(...members.map(makeItem)),
    onEvent({ data }) {
      clock.textContent = `The back end's clock says ${new Date(data).toLocaleTimeString()}.`;
    },
    onStatus(status, error) {
      if (status === "connecting") statusLine.textContent = "Connecting…";
      if (status === "open") statusLine.textContent = `You are ${user}, in the ${room}.`;
      if (status === "failed") statusLine.textContent = `The hub refused this stream. ${error?.message}`;
    },
  });
}
