// The members of the watched topics that the hub tracks. However long a list is and however fast it changes, a bounded
// part of it is drawn, only a few times a second.
import { byId, count, make, setText } from "./dom.js";
import { tokenSubject } from "./token.js";

/** @import { Member } from "../client.js" */

const mostShown = 50;
const drawInterval = 250;

const listedNote =
  "You are listed because this page subscribes with a token that names you. " +
  "To watch unseen, use a token without a user.";
const generalNote = "This page counts as a member only if its token names a user.";

/** @type {Map<string, Member[]>} Each topic's members, in order of user. */
const lists = new Map();
let drawScheduled = false;

export function clearMembers() {
  lists.clear();
  scheduleDraw();
}

/**
 * @param {Member[]} members
 * @param {string} topic
 */
export function setMembers(members, topic) {
  lists.set(topic, members);
  scheduleDraw();
}

function scheduleDraw() {
  if (drawScheduled) {
    return;
  }

  drawScheduled = true;
  setTimeout(() => {
    drawScheduled = false;
    draw();
  }, drawInterval);
}

function draw() {
  const you = tokenSubject();
  const isListed = [...lists.values()].flat().some((member) => member.user === you);
  const rendered = [...lists].map(([topic, members]) => renderList(topic, members, you));
  byId("members", HTMLElement).hidden = lists.size === 0;
  byId("member-lists", HTMLElement).replaceChildren(...rendered);
  setText(byId("members-note", HTMLElement), isListed ? listedNote : generalNote);
}

/**
 * @param {string} topic
 * @param {Member[]} members
 * @param {string | undefined} you
 */
function renderList(topic, members, you) {
  const shown = members.slice(0, mostShown);
  const total = count(members.length, "member");
  const summary = members.length > mostShown ? `${total}, showing the first ${mostShown}` : total;
  const heading = make("h3", {}, make("bdi", {}, topic), " ", make("span", { className: "quiet" }, summary));
  const items = shown.map((member) => renderMember(member, you));
  return make("div", {}, heading, make("ul", {}, ...items));
}

/**
 * @param {Member} member
 * @param {string | undefined} you
 */
function renderMember({ user, info }, you) {
  const item = make("li", { title: user }, make("bdi", {}, user));
  if (user === you) {
    item.className = "you";
    item.append(make("small", {}, "(you)"));
  }
  if (Object.keys(info).length > 0) {
    const json = JSON.stringify(info);
    item.title = `${user} ${json}`;
    item.append(make("small", {}, json));
  }
  return item;
}
