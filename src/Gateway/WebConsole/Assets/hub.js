// Requests to the hub that served this page.

/** The hub's address, with a proxy's path prefix if there is one. */
export const base = new URL(".", location.href).href;

// Longer than the 15 s for which a gateway retries while a topic moves.
const patience = 20_000;

/** A request that the hub will not serve. The message is the hub's own account of the cause and the cure. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} detail
   */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }

  /** Whether the same request may succeed later. */
  get isPassing() {
    return this.status >= 500 || this.status === 408 || this.status === 429;
  }
}

/** The token in use, and who wants to know when the hub asks for another. */
export const access = { token: "", onChallenge: () => {} };

/**
 * Leaves only characters that mean nothing to a URL, a shell or a string literal.
 * @param {string} text
 */
export function encode(text) {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

/**
 * The part of a path that names topics.
 * @param {string[]} topics
 */
export function topicPath(...topics) {
  return topics.map((topic) => topic.split("/").map(encode).join("/")).join(",");
}

/**
 * Resolves once the reply's headers have come, and throws unless it is a success.
 * @param {string} path Relative to the hub.
 * @param {RequestInit & { headers?: Record<string, string> }} options
 */
export async function send(path, options) {
  // The browser would resolve these itself and call another route, so the hub could not refuse them.
  if (/\/\.\.?(\/|$)/.test(path.split("?")[0])) {
    throw new Refusal(400, "A topic name may not have a segment that is '.' or '..'. Remove it.");
  }

  const { token } = access;
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(base + path, { ...options, headers, cache: "no-store" });
  if (response.ok) {
    return response;
  }

  // A proxy's error page is not JSON.
  const problem = await response.json().catch(() => null);
  if (response.status === 401 && token === access.token) {
    access.onChallenge();
  }
  throw new Refusal(response.status, problem?.code === "token_required"
    ? "This needs a token. Paste one at the top of the page."
    : problem?.detail ?? `The server answered with status ${response.status}.`);
}

/**
 * @param {string} path
 * @param {Pick<RequestInit, "method" | "body">} [options]
 * @returns {Promise<any>} The reply's JSON.
 */
export async function call(path, options) {
  return (await send(path, { ...options, signal: AbortSignal.timeout(patience) })).json();
}

/** @param {unknown} error */
export function explain(error) {
  return error instanceof Refusal ? error.message : "The hub cannot be reached.";
}
