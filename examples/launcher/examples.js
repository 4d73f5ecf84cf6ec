/**
 * @typedef {object} Example
 * @property {string[]} command
 * @property {string[]} [settings] What its hub needs, under "Topics:".
 * @property {boolean} [tokens] Its hub requires tokens, which the example signs with TOPICS_KEY.
 */

/** @type {Record<string, Example>} */
export const examples = {
  chat: { command: ["node", "chat/server.js"], tokens: true },
  react: { command: ["node", "react/server.js"], tokens: true, settings: ["Presence:Topics=online"] },
  "job-progress": { command: ["node", "job-progress/server.js"] },
  "live-board": {
    command: ["node", "live-board/server.js"],
    settings: ["Retention:Rules:prices:Topics=prices/*", "Retention:Rules:prices:MaxEvents=1"],
  },
  htmx: { command: ["node", "htmx/server.js"] },
  presence: { command: ["node", "presence/server.js"], settings: ["Presence:Topics=rooms/*"] },
  "stock-clients": { command: ["node", "stock-clients/serve.js"] },
  python: { command: ["python3", "python/app.py"], tokens: true },
  locust: { command: ["locust", "-f", "locust/locustfile.py"] },
};
