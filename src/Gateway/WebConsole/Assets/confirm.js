// Asks before an action that cannot be undone.
import { byId, setText } from "./dom.js";

const dialog = byId("confirm", HTMLDialogElement);
const yes = byId("confirm-yes", HTMLButtonElement);

export function startConfirmation() {
  yes.addEventListener("click", (event) => {
    // The second half of a double click on the button that asked may land on this one.
    if (event.detail <= 1) {
      dialog.close("yes");
    }
  });
  byId("confirm-no", HTMLButtonElement).addEventListener("click", () => dialog.close());
}

/**
 * @param {{ question: string, consequence: string, answer: string }} words The answer labels the button that agrees.
 * @returns {Promise<boolean>}
 */
export function confirmed({ question, consequence, answer }) {
  setText(byId("confirm-question", HTMLElement), question);
  setText(byId("confirm-consequence", HTMLElement), consequence);
  setText(yes, answer);

  // Cancelling would otherwise leave the last answer in place.
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}
