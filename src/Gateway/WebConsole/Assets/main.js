// Joins the parts of the page.
import { clearChart, countEvent, setHubTime, startChart } from "./chart.js";
import { refreshCluster, startCluster } from "./cluster.js";
import { startConfirmation } from "./confirm.js";
import { markWatched, refreshDirectory, retryDirectory, startDirectory } from "./directory.js";
import { byId, setText } from "./dom.js";
import { base } from "./hub.js";
import { startManaging } from "./manage.js";
import { applyPresence, clearMembers } from "./members.js";
import { aimPublishForm, startPublishForm } from "./publish.js";
import { describeRefusal } from "./refusals.js";
import { aimSnippet, drawSnippet, startSnippets } from "./snippets.js";
import { Stream } from "./stream.js";
import { addEvent, addNotice, clearTail, setPaused, startTail } from "./tail.js";
import { startTokenForm } from "./token.js";
import { startViewForm, subscribePath } from "./view.js";

const status = byId("status", HTMLElement);

/** @type {Stream | undefined} */
let stream;

/** @type {string[]} */
let watched = [];

/** @type {import("./stream.js").Listener} */
const listener = {
  onState(state, words) {
    status.dataset.state = state;
    setText(status, words);
  },
  onRefused(refusal) {
    listener.onState("refused", describeRefusal(refusal, watched));
  },
  onOpen(hubTime) {
    setHubTime(hubTime);
    clearMembers();
    refreshDirectory();
  },
  onEvent(event) {
    addEvent(event);
    countEvent(event.time);
  },
  onNotice: addNotice,
  onPresence: applyPresence,
};

/** @param {import("./view.js").View} view */
function show(view) {
  document.title = `${view.topics.join(", ")} · Topics`;
  watched = view.topics;
  stream?.stop();
  clearTail();
  setPaused(false);
  clearChart();
  clearMembers();
  aimPublishForm(view);
  aimSnippet(view);
  markWatched(view.topics);
  stream = new Stream(subscribePath(view, `since=${view.since}`, "format=ndjson"), listener);
  stream.start();
}

/** @param {string} topic */
function onTopicChanged(topic) {
  refreshDirectory();

  // A purge reopens a closed topic.
  if (status.dataset.state === "ended" && watched.includes(topic)) {
    stream?.start();
  }
}

const addressWithoutScheme = base.replace(/^\w+:\/\//, "").replace(/\/$/, "");
setText(byId("address", HTMLElement), addressWithoutScheme);
startTokenForm({
  onNeeded: drawSnippet,
  onChange() {
    stream?.start();
    retryDirectory();
    refreshCluster();
    drawSnippet();
  },
});
startTail();
startChart();
startSnippets();
startDirectory();
startPublishForm(refreshDirectory);
startCluster();
startConfirmation();
startManaging(onTopicChanged);

// This comes last, because it shows the first view at once.
startViewForm(show);
