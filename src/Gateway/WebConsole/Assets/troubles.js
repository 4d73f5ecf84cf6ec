// What the tail says when its subscription is refused, is interrupted or has a gap.
import { tokenRequired } from "./hub.js";
import { isPattern } from "./patterns.js";
import { tokenTopics } from "./token.js";

/** @import { Gap, TopicsError } from "../client.js" */

const mostSuggested = 5;

/** @type {Record<string, string>} The hub's own words for these are about headers and back ends. */
const tokenRefusals = {
  token_required: tokenRequired,
  token_expired: "The token has expired. Paste a new one, and the stream will resume.",
  token_revoked: "The token has been revoked. Paste a new one, and the stream will resume.",
};

/** @type {Record<string, string>} The words for each cause that comes without an HTTP status. */
const interruptions = {
  shutdown: "The gateway is shutting down.",
  lifetime: "The stream reached the hub's time limit.",
  unavailable: "The hub cannot reach its cluster or store.",
  overloaded: "The gateway is full.",
  unreachable: "The hub cannot be reached.",
};

/**
 * @param {TopicsError} error
 * @param {string[]} watched
 */
export function describeRefusal({ code, message }, watched) {
  const words = `Refused. ${tokenRefusals[code] ?? message}`;
  if (code === "grant_missing" && watched.some(isPattern)) {
    return `${words} ${suggestNarrower()}`;
  }
  return words;
}

/** @param {TopicsError} error */
export function describeInterruption({ code, message, status }) {
  if (status === 0) {
    return interruptions[code] ?? message;
  }
  if (code === "unreachable") {
    return `The server answered with status ${status}.`;
  }
  return tokenRefusals[code] ?? message;
}

/** @param {Gap} gap */
export function describeGap({ topic, reason }) {
  const events = isPattern(topic) ? `Events on topics that match ${topic}` : `Events on ${topic}`;
  if (reason === "expired" && isPattern(topic)) {
    return `${events} were missed: this page fell too far behind.`;
  }
  if (reason === "expired") {
    return `${events} were missed: they left the hub's history before this page read them.`;
  }
  if (reason === "lost") {
    return `${events} may have been missed: the hub's store lost its newest events.`;
  }
  return `${events} may have been missed: the hub does not know this page's position, as after a restore.`;
}

// The hub refuses a pattern whole. It does not pass on the part that the token covers.
function suggestNarrower() {
  const allowed = tokenTopics().slice(0, mostSuggested);
  if (allowed.length === 0) {
    return "Or watch a narrower pattern, or topics by name.";
  }
  return `Or watch what this token covers: ${allowed.join(", ")}`;
}
