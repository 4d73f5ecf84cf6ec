// The panel of code to copy.
import { byId, make } from "./dom.js";
import { languages } from "./languages.js";
import { isTokenNeeded } from "./token.js";

const code = byId("snippet", HTMLPreElement);
const copy = byId("copy", HTMLButtonElement);

/** @type {import("./view.js").View | undefined} */
let view;
let language = "curl";

export function startSnippets() {
  byId("languages", HTMLElement).append(...Object.keys(languages).map((name) => {
    const choice = make("input", { type: "radio", name: "language", checked: name === language });
    choice.addEventListener("change", () => {
      language = name;
      drawSnippet();
    });
    return make("label", {}, choice, name);
  }));
  copy.addEventListener("blur", () => (copy.textContent = "Copy"));
  copy.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(code.textContent ?? "");
      copy.textContent = "Copied";
    } catch {
      // A page on plain HTTP has no clipboard, except on localhost.
      getSelection()?.selectAllChildren(code);
      copy.textContent = "Press Ctrl+C";
    }
  });
}

/** @param {import("./view.js").View | undefined} shown */
export function drawSnippet(shown = view) {
  view = shown;
  const lines = view ? languages[language](view, isTokenNeeded()).flatMap((line) => (line === false ? [] : line.split("\n"))) : [];
  code.replaceChildren(...lines.map((line) => make("span", { className: /^\s*(#|\/\/)/.test(line) ? "comment" : "" }, `${line}\n`)));
  copy.textContent = "Copy";
}
