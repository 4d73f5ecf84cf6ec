// Sizes and ages in words.
import { hubNow } from "./timing.js";

/** @type {[name: string, bytes: number][]} The largest comes first. */
const sizeUnits = [["GiB", 2 ** 30], ["MiB", 2 ** 20], ["KiB", 2 ** 10]];

/** @type {[name: string, milliseconds: number][]} The largest comes first. */
const timeUnits = [["d", 86_400_000], ["h", 3_600_000], ["min", 60_000]];

/**
 * A size as the hub reads it, such as 32MiB. It is never rounded.
 * @param {number} bytes
 */
export function exactSize(bytes) {
  const [name, size] = sizeUnits.find(([, unit]) => bytes % unit === 0) ?? ["", 1];
  return `${bytes / size}${name}`;
}

/**
 * Gives "3 h ago", rounded down.
 * @param {string} time
 */
export function ago(time) {
  const age = hubNow() - Date.parse(time);
  const unit = timeUnits.find(([, length]) => age >= length);
  if (!unit) {
    return "just now";
  }

  const [name, length] = unit;
  return `${Math.floor(age / length)} ${name} ago`;
}
