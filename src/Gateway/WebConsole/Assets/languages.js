// Code that subscribes to the view. It reads its token from the environment, so the page's own never appears in it.
import { base, topicPath } from "./hub.js";
import { isPattern, trialTopic } from "./patterns.js";
import { subscribePath } from "./view.js";

/**
 * Gives the lines of a snippet. A line that is false is left out, which is how those about tokens are dropped.
 * @typedef {(view: import("./view.js").View, secured: boolean) => (string | false)[]} Writer
 */

/** @param {string} text */
const shellWord = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** @param {string} url It is ASCII, so its JSON is also a literal in JavaScript, Python and C#. */
const literal = (url) => JSON.stringify(url);

/** @param {import("./view.js").View} view */
const publishUrl = (view) => `${base}publish/${topicPath(trialTopic(view.topics))}`;

/** @param {import("./view.js").View} view */
const hasManyTopics = (view) => view.topics.length > 1 || view.topics.some(isPattern);

/** @param {import("./view.js").View} view Without envelopes, the events of its topics could not be told apart. */
const sseUrl = (view) => base + (hasManyTopics(view) ? subscribePath(view, "envelope=true") : subscribePath(view));

/** @type {Record<string, Writer>} */
export const languages = {
  curl: (view, secured) => {
    const header = secured ? ' \\\n  -H "Authorization: Bearer $TOPICS_TOKEN"' : "";
    return [
      "# Subscribe",
      `curl -N ${shellWord(sseUrl(view))}${header}`,
      "",
      "# Publish, from another terminal",
      `curl -d hello \\\n  ${shellWord(publishUrl(view))}${header}`,
    ];
  },

  EventSource: (view, secured) => [
    "// It reconnects and resumes by itself.",
    secured && "// The token goes in the cookie topics_token.",
    "const source = new EventSource(",
    `  ${literal(base + subscribePath(view, "envelope=true"))},`,
    secured && "  { withCredentials: true },",
    ");",
    "source.onmessage = (message) => {",
    "  const event = JSON.parse(message.data);",
    "  console.log(event.topic, event.data);",
    "};",
    'source.addEventListener("topics.gap", (gap) => {',
    "  const { topic } = JSON.parse(gap.data);",
    '  console.warn("Events were missed on", topic);',
    "});",
  ],

  JavaScript: (view, secured) => [
    "// It resumes, and tabs share one connection.",
    "import { connect } from",
    `  ${literal(`${base}client.js`)};`,
    "",
    `const url = ${literal(base)};`,
    !secured && "const hub = connect(url);",
    secured && "const hub = connect(url, {",
    secured && "  // Your back end mints the token.",
    secured && '  token: () => fetch("/token")',
    secured && "    .then((reply) => reply.text()),",
    secured && "});",
    `hub.subscribe(${JSON.stringify(view.topics)}, {`,
    view.events.length > 0 && `  event: ${JSON.stringify(view.events)},`,
    view.where.length > 0 && `  where: ${JSON.stringify(view.where)},`,
    "  onEvent: ({ topic, data }) =>",
    "    console.log(topic, data),",
    '  onGap: (gap) => console.warn("Gap", gap),',
    "  onStatus: console.info,",
    "});",
  ],

  Python: (view, secured) => [
    "import json",
    secured && "import os",
    "import requests",
    "",
    `url = ${literal(base + subscribePath(view, "format=ndjson"))}`,
    secured && 'token = os.environ["TOPICS_TOKEN"]',
    "with requests.get(",
    "    url, stream=True, timeout=60,",
    secured && '    headers={"Authorization": f"Bearer {token}"},',
    ") as reply:",
    "    reply.raise_for_status()",
    "    # Names like topics.gap are notices.",
    "    for line in reply.iter_lines():",
    "        event = json.loads(line)",
    hasManyTopics(view) && '        print(event["topic"], end=" ")',
    '        print(event["event"], event["data"])',
  ],

  "C#": (view, secured) => [
    "// Save as app.cs, then: dotnet run app.cs",
    "using System.Net.ServerSentEvents;",
    "",
    `var url = ${literal(sseUrl(view))};`,
    "using var http = new HttpClient();",
    secured && 'http.DefaultRequestHeaders.Authorization = new(',
    secured && '    "Bearer", Environment.GetEnvironmentVariable("TOPICS_TOKEN"));',
    "using var body = await http.GetStreamAsync(url);",
    "var parser = SseParser.Create(body);",
    "await foreach (var e in parser.EnumerateAsync())",
    '    Console.WriteLine($"{e.EventType} {e.Data}");',
    "",
    "// The Topics.Client package adds resuming.",
  ],
};
