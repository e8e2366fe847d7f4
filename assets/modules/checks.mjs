// The side panel. It has its own requests, so that it never delays the plots.
import { showOverlays } from "./charts.mjs";
import { byId, closest, findAll } from "./dom.mjs";
import { inMotion } from "./gestures.mjs";
import { isHoldingAPole } from "./poles.mjs";
import { answerOf, ask } from "./requests.mjs";
import { allRows, dropStaleRows, placeRow } from "./rows.mjs";
import { numberText, showLimits } from "./sliders.mjs";

const RETRY = 2000;
/** After following a drag, the panel rests this many times as long, and leaves the server to the plots. */
const REST = 3;

let controller = new AbortController();
let asked = "";
/** The controls that have moved since the limits came. @type {Set<string>} */
const moved = new Set();
/**
 * @typedef {object} Drag Of a slider that an estimator's positivity follows.
 * @property {string} control
 * @property {string} estimator
 * @property {{ wish: Protocol.Wish, value: unknown } | null} next The latest value, until it is asked about.
 */
/** @type {Drag | null} */
let followed = null;
let following = false;

/** @param {number} delay */
const pause = (delay) => new Promise((resume) => setTimeout(resume, delay));

/** @param {boolean} working */
function setWorking(working) {
  const panel = byId("checks");
  panel.classList.toggle("working", working);
  panel.setAttribute("aria-busy", String(working));
}

/** @param {string} text */
function showNote(text) {
  const panel = byId("checks");
  panel.querySelector(":scope > p")?.remove();
  if (text) panel.append(Object.assign(document.createElement("p"), { textContent: text }));
}

/** In place of a stale row's verdict. @param {Element | null} row */
function showPending(row, verdict = "", text = "checking…") {
  const pending = row?.querySelector(".pending");
  if (pending) Object.assign(pending, { className: `verdict pending ${verdict}`, textContent: text });
}

/** @param {string} estimator */
const positivityOf = (estimator) => document.querySelector(`#check-positivity-${estimator}[data-opens]`);

function stopFollowing() {
  if (followed) showPending(positivityOf(followed.estimator));
  followed = null;
}

function markStale() {
  controller.abort();
  if (asked) showOverlays({});
  asked = "";
  setWorking(true);
  showNote("");
  // What is about to be hidden hands its focus to its row's question.
  const focused = closest(document.activeElement, ".finding :focus:not(.pole)");
  const question = focused?.closest(".check")?.querySelector(".question");
  if (question instanceof HTMLElement) question.focus({ preventScroll: true });
  for (const row of allRows()) row.classList.add("stale");
}

/**
 * A limit does not depend on its own control's value, but may on any other. Hidden ones keep their
 * room, so that no slider moves under the hand.
 * @param {(control: string) => boolean} holds
 */
function hideLimitsUnless(holds) {
  document.body.classList.add("limits-stale");
  for (const mark of findAll(document.body, ".limit", HTMLElement)) {
    mark.classList.toggle("holds", holds(closest(mark, "[data-control]")?.dataset.control ?? ""));
  }
}

export function checksAreStale() {
  stopFollowing();
  markStale();
  showLimits({});
}

/** A verdict that trails a drag names the value that it judged. */
async function follow() {
  const drag = followed;
  if (following || !drag?.next) return;
  const { wish, value } = drag.next;
  drag.next = null;
  following = true;
  const started = performance.now();
  const answer = await answerOf("checks", { ...wish, choices: { glance: drag.estimator } }).catch(() => null);
  if (drag === followed && answer && "verdict" in answer) {
    const when = typeof value === "number" ? `at ${numberText(value)}` : "just now";
    showPending(positivityOf(drag.estimator), answer.verdict, `${answer.verdict?.replace("-", " ")} ${when}`);
  }
  await pause(REST * (performance.now() - started));
  following = false;
  follow();
}

/**
 * No verdict outlives an edit. While an estimator's slider is dragged, its positivity follows.
 * @param {Protocol.Edit} change @param {Protocol.Wish} wish With all edits that are not yet accepted.
 */
export function checksFollow(change, wish) {
  const changes = change.op === "set" ? change.value : {};
  const [control = ""] = Object.keys(changes);
  const estimator = /^estimators\.(\d+)\./.exec(control)?.[1];
  const sliding = change.op === "set" && change.sliding && inMotion() && wish.choices?.view !== "data";
  if (!sliding || followed?.control !== control) stopFollowing();
  markStale();
  if (change.op !== "set") showLimits({});
  for (const key of Object.keys(changes)) moved.add(key);
  hideLimitsUnless((other) => moved.size === 1 && moved.has(other));
  if (!sliding || !estimator || !positivityOf(estimator)) return;
  followed ??= { control, estimator, next: null };
  followed.next = { wish, value: changes[control] };
  follow();
}

/** @param {Protocol.Answers["checks"]} answer */
function show(answer) {
  if ("alert" in answer) {
    dropStaleRows();
    showNote(answer.alert);
    return;
  }
  if (answer.row) placeRow(answer.row);
  if (answer.overlays) {
    dropStaleRows();
    showOverlays(answer.overlays);
  }
  if (answer.limits) {
    showLimits(answer.limits);
    moved.clear();
    document.body.classList.remove("limits-stale");
  }
}

/** Each row is shown as soon as it is decided. @param {Protocol.Wish} wish */
export async function showChecks(wish) {
  if (asked === JSON.stringify(wish) || isHoldingAPole()) return;
  if (asked) showLimits({});
  stopFollowing();
  markStale();
  asked = JSON.stringify(wish);
  const { signal } = (controller = new AbortController());
  while (!signal.aborted) {
    try {
      for await (const answer of ask("checks", wish, signal)) {
        if (signal.aborted) return;
        show(answer);
      }
      if (!signal.aborted) setWorking(false);
      return;
    } catch {
      await pause(RETRY);
    }
  }
}

/**
 * Shows on a row what one of its actions, or its search, would bring. With neither, the plain row.
 * @param {DOMStringMap} data
 */
export async function consider({ row: id = "", action = "", search = "" }) {
  const row = byId(id);
  if (!asked || row.matches(".considering")) return;
  const { signal } = controller;
  /** @type {Protocol.Wish} */
  const wish = JSON.parse(asked);
  row.classList.add("considering");
  const body = { ...wish, choices: { ...wish.choices, row: id, action, search } };
  const answer = await answerOf("checks", body).catch(() => ({ alert: "The server does not answer. Try again." }));
  row.classList.remove("considering");
  if (signal.aborted) return;
  if ("alert" in answer) row.querySelector(".actions")?.append(answer.alert);
  else if (answer.row) {
    const offer = placeRow(answer.row).querySelector(".actions button");
    if (offer instanceof HTMLElement) offer.focus();
  }
}
