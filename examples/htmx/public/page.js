// After an error such as a proxy's 502 the extension makes a new EventSource, which sends no Last-Event-ID.
// Passing the id in the URL keeps orders from being lost or shown twice.
let lastEventId = "";

document.addEventListener("htmx:sseMessage", (event) => {
  lastEventId = /** @type {CustomEvent<MessageEvent>} */ (event).detail.lastEventId;
});

Object.assign(Reflect.get(window, "htmx"), {
  createEventSource: (/** @type {string} */ url) => new EventSource(`${url}&lastEventId=${lastEventId}`),
});

document.addEventListener("htmx:afterRequest", (event) => {
  const { successful, xhr } = /** @type {CustomEvent} */ (event).detail;
  const alert = /** @type {HTMLElement} */ (document.querySelector("[role=alert]"));
  alert.textContent = successful ? "" : xhr.responseText || "The server did not answer.";
});
