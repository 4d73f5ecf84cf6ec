// Lays out JSON by changing only its white space. Parsing it and writing it again would round big numbers, reorder
// keys that are numbers, and drop keys that repeat.

// A string, a mark, or a number or keyword. The text may be cut off, so a string need not end.
const tokenPattern = /"(?:[^"\\]|\\.?)*"?|[{}[\],:]|[^\s{}[\],:"]+/gs;

const indentation = "  ";

// An object or array stays on its line if that is then no longer than this.
const width = 60;

/**
 * Whether the text is a JSON object or array. Any other JSON has no layout.
 * @param {string} text
 */
export function hasLayout(text) {
  if (!/^\s*[[{]/.test(text)) {
    return false;
  }

  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/**
 * @param {string} json JSON, or the start of it.
 * @param {number} mostLines
 * @returns {{ text: string, omitted: number }} The layout, and how many characters of the JSON did not fit in it.
 */
export function layOut(json, mostLines) {
  const tokens = [...json.matchAll(tokenPattern)];
  const lines = [];
  let line = "";
  let depth = 0;
  for (let index = 0; index < tokens.length; index++) {
    const [token] = tokens[index];
    if (isCloser(token)) {
      depth--;
    }

    if (index > 0 && startsLine(token, tokens[index - 1][0])) {
      lines.push(line);
      if (lines.length === mostLines) {
        return { text: lines.join("\n"), omitted: json.length - tokens[index].index };
      }
      line = indentation.repeat(depth);
    }

    const short = isOpener(token) ? onOneLine(tokens, index, width - line.length) : undefined;
    if (short) {
      line += short.text;
      index = short.lastIndex;
      continue;
    }

    line += token === ":" ? ": " : token;
    if (isOpener(token)) {
      depth++;
    }
  }

  lines.push(line);
  return { text: lines.join("\n"), omitted: 0 };
}

/**
 * Writes the object or array that starts at a token, unless it needs more room. An empty one always fits.
 * @param {RegExpExecArray[]} tokens
 * @param {number} firstIndex
 * @param {number} room
 */
function onOneLine(tokens, firstIndex, room) {
  const longest = Math.max(room, "{}".length);
  let text = "";
  let depth = 0;
  for (let index = firstIndex; index < tokens.length; index++) {
    const [token] = tokens[index];
    text += token === "," || token === ":" ? `${token} ` : token;
    if (text.length > longest) {
      return undefined;
    }

    if (isOpener(token)) {
      depth++;
    } else if (isCloser(token)) {
      depth--;
    }
    if (depth === 0) {
      return { text, lastIndex: index };
    }
  }
  return undefined;
}

/**
 * @param {string} token
 * @param {string} previous
 */
function startsLine(token, previous) {
  return isCloser(token) || isOpener(previous) || previous === ",";
}

/** @param {string} token */
function isOpener(token) {
  return token === "{" || token === "[";
}

/** @param {string} token */
function isCloser(token) {
  return token === "}" || token === "]";
}
