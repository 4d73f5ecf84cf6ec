// Requests to the hub that served this page.
import { noteHubDate } from "./timing.js";

/** The hub's address, with a proxy's path prefix if there is one. */
export const base = new URL(".", location.href).href;

// A gateway retries for 15 s while a topic moves, so a request is given longer than that.
const patience = 20_000;

/** The hub's own words for this are about headers, which the console's user does not write. */
export const tokenRequired = "This needs a token. Paste one at the top of the page.";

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

/**
 * Whether the hub wants another token, so that asking again with this one is pointless.
 * @param {unknown} error
 */
export function isDenial(error) {
  return error instanceof Refusal && (error.status === 401 || error.status === 403);
}

/** @param {unknown} error */
export function lacksGrant(error) {
  return error instanceof Refusal && error.status === 403;
}

/** The token in use, and the function to call when the hub asks for a token or for a new one. */
export const access = { token: "", onChallenge: () => {} };

/**
 * Percent-encodes text. It leaves only characters that mean nothing to a URL, a shell or a string literal.
 * @param {string} text
 */
export function encode(text) {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

/**
 * A pattern's star needs no encoding, and is easier to read without.
 * @param {string} segment
 */
function encodeSegment(segment) {
  return segment === "*" ? segment : encode(segment);
}

/**
 * The part of a path that names topics or patterns.
 * @param {string[]} topics
 */
export function topicPath(...topics) {
  return topics.map((topic) => topic.split("/").map(encodeSegment).join("/")).join(",");
}

/**
 * Resolves once the reply's headers have come, and throws unless it is a success.
 * @param {string} path Relative to the hub.
 * @param {RequestInit} options
 */
async function send(path, options) {
  // The browser would resolve a dot segment itself and call another route, so the hub could not refuse it.
  const [pathOnly] = path.split("?");
  if (pathOnly.split("/").some((segment) => segment === "." || segment === "..")) {
    throw new Refusal(400, "A topic name may not have a segment that is '.' or '..'. Remove it.");
  }

  const { token } = access;

  /** @type {Record<string, string>} */
  const headers = {};
  if (token) {
    headers.Authorization = `Bearer ${token}`;
  }

  const response = await fetch(base + path, { ...options, headers, cache: "no-store" });
  noteHubDate(response.headers.get("Date"));
  if (response.ok) {
    return response;
  }

  // A proxy's error page is not JSON.
  const problem = await response.json().catch(() => null);

  // If the token has been replaced meanwhile, this refusal says nothing about the new one.
  if (response.status === 401 && token === access.token) {
    access.onChallenge();
  }

  if (problem?.code === "token_required") {
    throw new Refusal(response.status, tokenRequired);
  }
  const detail = problem?.detail ?? `The server answered with status ${response.status}.`;
  throw new Refusal(response.status, detail);
}

/**
 * @param {string} path
 * @param {Pick<RequestInit, "method" | "body">} [options]
 * @returns {Promise<any>} The reply's JSON, if it has a body.
 */
export async function call(path, options) {
  const response = await send(path, { ...options, signal: AbortSignal.timeout(patience) });
  return response.status === 204 ? undefined : response.json();
}

/** @param {unknown} error */
export function explain(error) {
  return error instanceof Refusal ? error.message : "The hub cannot be reached.";
}
