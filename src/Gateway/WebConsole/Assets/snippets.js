// The panel of code to copy.
import { byId, make } from "./dom.js";
import { languages } from "./languages.js";
import { isTokenNeeded } from "./token.js";

const code = byId("snippet", HTMLPreElement);
const copyButton = byId("copy", HTMLButtonElement);

/** @type {import("./view.js").View | undefined} */
let view;
let language = "curl";

export function startSnippets() {
  byId("languages", HTMLElement).append(...Object.keys(languages).map(makeChoice));
  copyButton.addEventListener("click", copy);
  copyButton.addEventListener("blur", resetCopyButton);
}

/** @param {import("./view.js").View} shown */
export function aimSnippet(shown) {
  view = shown;
  drawSnippet();
}

export function drawSnippet() {
  const lines = snippetLines().map(renderLine);

  // Every refused request comes here. Drawing the same code again would take away "Copied", and the user's selection.
  const text = lines.map((line) => line.textContent).join("");
  if (text === code.textContent) {
    return;
  }

  code.replaceChildren(...lines);
  resetCopyButton();
}

function snippetLines() {
  if (!view) {
    return [];
  }

  const parts = languages[language](view, isTokenNeeded());
  return parts.filter((part) => part !== false).flatMap((part) => part.split("\n"));
}

/** @param {string} line */
function renderLine(line) {
  const isComment = /^\s*(#|\/\/)/.test(line);
  return make("span", { className: isComment ? "comment" : "" }, `${line}\n`);
}

/** @param {string} name */
function makeChoice(name) {
  const choice = make("input", { type: "radio", name: "language", checked: name === language });
  choice.addEventListener("change", () => {
    language = name;
    drawSnippet();
  });
  return make("label", {}, choice, name);
}

async function copy() {
  try {
    await navigator.clipboard.writeText(code.textContent ?? "");
    copyButton.textContent = "Copied";
  } catch {
    // A page on plain HTTP has no clipboard, except on localhost.
    getSelection()?.selectAllChildren(code);
    copyButton.textContent = "Press Ctrl+C";
  }
}

function resetCopyButton() {
  copyButton.textContent = "Copy";
}
