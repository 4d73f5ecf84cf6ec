// Joins the parts of the page.
import { clearChart, countEvent, startChart } from "./chart.js";
import { refreshCluster, startCluster } from "./cluster.js";
import { startConfirmation } from "./confirm.js";
import { markWatched, refreshDirectory, retryDirectory, startDirectory } from "./directory.js";
import { byId, setText } from "./dom.js";
import { base } from "./hub.js";
import { startManaging } from "./manage.js";
import { clearMembers, setMembers } from "./members.js";
import { aimPublishForm, startPublishForm } from "./publish.js";
import { aimSnippet, drawSnippet, startSnippets } from "./snippets.js";
import { Subscription } from "./subscription.js";
import { addEvent, addNotice, clearTail, setPaused, startTail } from "./tail.js";
import { startTokenForm } from "./token.js";
import { startViewForm } from "./view.js";

const status = byId("status", HTMLElement);

/** @type {Subscription | undefined} */
let subscription;

/** @type {string[]} */
let watched = [];

/** @type {import("./subscription.js").Listener} */
const listener = {
  onState(state, words) {
    status.dataset.state = state;
    setText(status, words);
  },
  onOpen() {
    clearMembers();
    refreshDirectory();
  },
  onEvent(event) {
    addEvent(event);
    countEvent(event.time);
  },
  onNotice: addNotice,
  onPresence: setMembers,
};

/** @param {import("./view.js").View} view */
function show(view) {
  document.title = `${view.topics.join(", ")} · Topics`;
  watched = view.topics;
  subscription?.stop();
  clearTail();
  setPaused(false);
  clearChart();
  clearMembers();
  aimPublishForm(view);
  aimSnippet(view);
  markWatched(view.topics);
  subscription = new Subscription(view, listener);
  subscription.start();
}

/**
 * @param {string} topic
 * @param {boolean} mayHaveReopened
 */
function onTopicChanged(topic, mayHaveReopened) {
  refreshDirectory();
  if (mayHaveReopened && status.dataset.state === "ended" && watched.includes(topic)) {
    subscription?.start();
  }
}

const addressWithoutScheme = base.replace(/^\w+:\/\//, "").replace(/\/$/, "");
setText(byId("address", HTMLElement), addressWithoutScheme);
startTokenForm({
  onNeeded: drawSnippet,
  onChange() {
    subscription?.start();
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
