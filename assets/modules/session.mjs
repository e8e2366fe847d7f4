// The user's scenario, and the one request in flight. Only the latest wish is ever sent.
import { writeAddress } from "./address.mjs";
import { chartsInSight } from "./charts.mjs";
import { checksAreStale, checksFollow, showChecks } from "./checks.mjs";
import { controlsDigest, showControls } from "./controls.mjs";
import { byId } from "./dom.mjs";
import { inMotion, whenReleased } from "./gestures.mjs";
import { Busy, answerOf, ask } from "./requests.mjs";
import { remember } from "./undo.mjs";
import { clearView, finishView, showAlert, showChoices, showFrame, showProgress } from "./view.mjs";

/**
 * @typedef {object} Flight A request for frames.
 * @property {AbortController} controller
 * @property {number} started
 * @property {Protocol.Edit[]} sent The edits in it that no answer has accepted yet.
 * @property {boolean} sketch
 * @property {boolean} [slow] Whether more frames are to come.
 * @property {boolean} [drawn] Whether it has brought figures.
 */
/** @import { Address } from "./address.mjs" */
/** @typedef {{ file: File, digest?: string }} Log It has a digest while the server has the file. */

const PAUSE_IN_A_DRAG = 450;
const PAUSE_IN_SKETCHES = 140;
const LONGEST_SKETCHING = 700;
const WAIT_FOR_A_PICTURE = 300;
const LONGEST_CHOICE = 4000;
const LONGEST_RETRY = 5000;
const OPENS_AN_EXPERIMENT = ["preset", "file", "scenario", "link", "step"];

/** @type {Protocol.Settings | null} */
let settings = null;
/** @type {Page.Choices} */
let choices = {};
/** @type {Protocol.Edit[]} */
let edits = [];
/** @type {Flight | null} */
let flight = null;
let wanted = false;
let hasPlots = false;
let keepAddress = false;
let failures = 0;
let restTimer = 0;
let sketchingSince = 0;
/** @type {Log | null} */
let log = null;
/** @type {Protocol.Wish["pinned"]} */
let pinned = null;
/** Names what was opened last, with all the changes to it. The history's entries carry the name. */
let experiment = "first";
/** @type {Map<string, { settings: Protocol.Settings | null, edits: Protocol.Edit[], choices: Page.Choices }>} */
const shelved = new Map();

/** @returns {"dark" | "light"} */
const theme = () => (document.documentElement.dataset.theme === "dark" ? "dark" : "light");
const uploaded = () => (log?.digest ? { digest: log.digest, name: log.file.name.slice(0, 200) } : null);

/**
 * The edits that a later one leaves standing: it replaces those of its own control.
 * @param {Protocol.Edit[]} list @param {Protocol.Edit} later
 */
function without(list, later) {
  const control = later.op === "set" && later.control;
  return list.filter((other) => !(control && other.op === "set" && other.control === control));
}

/**
 * Keeps the experiment as it is left, for Back and Forward, and turns to another.
 * @param {string} next
 */
function shelve(next = String(Math.random())) {
  if (settings) shelved.set(experiment, { settings, edits: [...(flight?.sent ?? []), ...edits], choices });
  choices = { ...choices };
  experiment = next;
}

/** @param {Protocol.Edit} change */
export function edit(change) {
  if (OPENS_AN_EXPERIMENT.includes(change.op)) shelve();
  edits = [...without(edits, change), change];
  if (["preset", "file", "scenario"].includes(change.op)) {
    const { view, hide, embed, present } = choices;
    choices = {};
    choose({ view, hide, embed, present });
  }
  delete choices.fit;
  keepAddress = false;
  showAlert("");
  checksFollow(change, { ...currentWish(), edits: [...(flight?.sent ?? []), ...edits] });
  wish();
}

/** @param {Page.ChoiceChanges} changes */
export function choose(changes) {
  for (const [name, value] of Object.entries(changes)) {
    if ((value ?? "") === "") delete choices[name];
    else choices[name] = String(value).slice(0, LONGEST_CHOICE);
  }
  showChoices(choices);
  redraw();
}

/**
 * The file stays here, and goes to the server whenever that lacks it. Null is the example.
 * @param {File | null} file
 */
export function useLog(file) {
  log = file && { file };
  showAlert("");
  choose({ view: "data", from: "", to: "", fit: "" });
}

/** @param {string | undefined} packed */
function pin(packed) {
  pinned = packed || null;
  byId("pin").setAttribute("aria-pressed", String(pinned !== null));
}

export function togglePin() {
  pin(pinned ? undefined : settings?.link.replace("#s=", ""));
  redraw();
}

export function stop() {
  delete choices.fit;
  if (!flight?.slow) return;
  flight.controller.abort();
  showProgress(undefined);
  byId("status").textContent = "Stopped";
}

/** @returns {Protocol.Wish} */
export const currentWish = () => ({
  scenario: settings?.scenario ?? null,
  baseline: settings?.baseline ?? null,
  choices: { ...choices },
  theme: theme(),
  log: uploaded(),
  pinned,
});

export function redraw() {
  hasPlots = false;
  wish();
}

/** @param {Address} address */
export function open(address) {
  const { lesson, step } = address.choices;
  if (address.link) edit({ op: "link", value: address.link });
  else if (lesson) edit({ op: "step", value: { lesson, step } });
  if (address.link) pin(address.pin);
  experiment = address.experiment ?? experiment;
  choices = {};
  choose(address.choices);
}

/**
 * An entry of the history gives the view and the lesson. Its experiment is as the user last had it.
 * @param {Address} address
 */
export function revisit(address) {
  const { view, lesson, step } = address.choices;
  const { present } = choices;
  if (address.experiment !== experiment) {
    const kept = shelved.get(address.experiment ?? "");
    if (!kept) {
      open(address);
      return;
    }
    shelve(address.experiment);
    if (flight) flight.sent = [];
    flight?.controller.abort();
    ({ settings, edits, choices } = kept);
    keepAddress = false;
    showAlert("");
    checksAreStale();
  }
  choose({ view, lesson, step, present, guess: choices.guess ?? address.choices.guess });
}

function wish() {
  wanted = true;
  clearTimeout(restTimer);
  byId("lab").dataset.state = "working";
  if (flight) dropIfStale(flight);
  else queueMicrotask(work);
}

/**
 * Slow work is dropped once it has shown something, so that a drag still repaints.
 * @param {Flight} request
 */
function dropIfStale({ drawn, started, slow, controller }) {
  const patient = !drawn && performance.now() - started < WAIT_FOR_A_PICTURE;
  if (wanted && slow && !patient) controller.abort();
}

/**
 * A moving slider gets sketches alone. Its edits stay unsent until a whole answer accepts them.
 * @param {number} now
 */
function wantsASketch(now) {
  const sliding = inMotion() && hasPlots && edits.length > 0 && edits.every((e) => e.op === "set" && e.sliding);
  const sketch = sliding && now - (sketchingSince || now) < LONGEST_SKETCHING;
  sketchingSince = sketch ? sketchingSince || now : 0;
  return sketch;
}

/** @param {Flight} request */
function keepUnaccepted({ sent }) {
  edits = [...edits.reduce(without, sent), ...edits];
}

async function work() {
  while (wanted && !flight) {
    wanted = false;
    const started = performance.now();
    flight = { controller: new AbortController(), started, sent: edits, sketch: wantsASketch(started) };
    edits = [];
    try {
      await fly(flight);
      if (failures) showAlert("");
      failures = 0;
    } catch (error) {
      if (!flight.controller.signal.aborted) await recover(error);
    }
    keepUnaccepted(flight);
    flight = null;
  }
  restSoon();
}

/** @param {Log} sent */
async function upload(sent) {
  const answer = await answerOf("log", sent.file);
  if ("digest" in answer) {
    sent.digest = answer.digest;
    return;
  }
  showAlert(answer.alert);
  if (log === sent) log = null;
}

/** @param {Flight} request */
async function fly(request) {
  if (log && !log.digest) await upload(log);
  const stillRefused = request.sent.reduce(without, settings?.refused ?? []);
  /** @type {Protocol.Wish} */
  const body = {
    ...currentWish(),
    edits: [...stillRefused, ...request.sent],
    controls: controlsDigest(),
    has_plots: hasPlots,
    in_sight: request.sketch ? chartsInSight() : null,
  };
  for await (const frame of ask("frames", body, request.controller.signal)) {
    request.controller.signal.throwIfAborted();
    request.slow = "progress" in frame;
    if (frame.alert) {
      showAlert(frame.alert);
      request.sent = [];
    }
    if (frame.busy) throw new Busy(frame.busy);
    if (frame.upload) {
      if (log) delete log.digest;
      wanted = true;
    }
    if (frame.settings) accept(frame.settings, request);
    if (frame.halted && !hasPlots) clearView();
    await showFrame(frame);
    request.drawn ||= Boolean(frame.figures);
    if (frame.view) {
      hasPlots = JSON.stringify(choices) === JSON.stringify(body.choices);
      if (request.slow && !wanted && !inMotion()) finishView();
    }
    dropIfStale(request);
  }
  if (request.slow && !wanted) throw new Error("The answer was cut short.");
}

/** @param {Protocol.Settings} answer @param {Flight} request */
function accept(answer, request) {
  // A link that cannot be opened stays in the address bar, where the user may mend it.
  keepAddress ||= Boolean(answer.alert) && request.sent.some(({ op }) => op === "link");
  settings = answer;
  // The checks let quick plots go first, but do not wait for slow ones.
  setTimeout(() => flight === request && !inMotion() && judge(), WAIT_FOR_A_PICTURE);
  request.sent = [];
  if (answer.alert) showAlert(answer.alert);
  if (!keepAddress) writeAddress(answer.link, pinned ? { ...choices, pin: pinned } : choices, experiment, !inMotion());
  const title = String(answer.scenario.title ?? "");
  byId("title").textContent = title;
  document.title = title ? `${title} · Observer Lab` : "Observer Lab";
  showControls(answer.controls, [...answer.refused, ...edits]);
}

/** @param {unknown} error */
async function recover(error) {
  wanted = true;
  const reason = error instanceof Busy ? error.message : "The server does not answer.";
  if (++failures > 1) showAlert(`${reason} Your settings are kept; retrying.`);
  showProgress(undefined);
  const pause = Math.min(100 * 2 ** failures, LONGEST_RETRY) * (0.5 + Math.random());
  await new Promise((resume) => setTimeout(resume, pause));
}

function restSoon() {
  clearTimeout(restTimer);
  if (flight || wanted) return;
  const [next, pause] = edits.length ? [completeSketch, PAUSE_IN_SKETCHES] : [rest, PAUSE_IN_A_DRAG];
  restTimer = setTimeout(next, inMotion() ? pause : 0);
}

function completeSketch() {
  sketchingSince = -Infinity;
  wish();
}

/** Asks for the checks, unless an edit is still on its way. */
function judge() {
  if (!settings || edits.length || flight?.sent.length) return;
  const { across, up } = choices;
  const judged = { scenario: settings.scenario, theme: theme(), choices: { across, up } };
  // In the Data view the checks judge the estimators as they run on the log.
  const onTheLog = { baseline: settings.baseline, log: uploaded(), choices: { view: "data" } };
  showChecks(choices.view === "data" ? { ...judged, ...onTheLog } : judged);
}

async function rest() {
  const lab = byId("lab");
  if (!settings) return;
  if (!inMotion()) remember(settings.scenario);
  judge();
  await finishView();
  if (!flight && !wanted) lab.dataset.state = "ready";
}

whenReleased(restSoon);
