// The user's scenario, and the one request in flight. Only the latest wish is ever sent.
import { writeAddress } from "./address.mjs";
import { chartsInSight } from "./charts.mjs";
import { checksAreStale, showChecks } from "./checks.mjs";
import { controlsDigest, showControls } from "./controls.mjs";
import { inMotion, whenReleased } from "./gestures.mjs";
import { Busy, answerOf, ask } from "./requests.mjs";
import { remember } from "./undo.mjs";
import { clearView, showChoices, finishView, showAlert, showFrame, showProgress, } from "./view.mjs";

const PAUSE_IN_A_DRAG = 450;
const PAUSE_IN_SKETCHES = 140;
const LONGEST_SKETCHING = 700;
const WAIT_FOR_A_PICTURE = 300;
const LONGEST_CHOICE = 4000;
const LONGEST_RETRY = 5000;

let settings = { scenario: null, baseline: null, link: "", refused: [] };
let choices = {};
let edits = [];
let flight = null;
let wanted = false;
let hasPlots = false;
let keepAddress = false;
let failures = 0;
let restTimer = 0;
let sketchingSince = 0;
let log = null;
let pinned = null;

const theme = () => document.documentElement.dataset.theme;
const without = (list, control) => list.filter((other) => !control || other.control !== control);

export function edit(change) {
  edits = [...without(edits, change.control), change];
  if (["preset", "file", "scenario"].includes(change.op)) {
    const { view, hide, embed } = choices;
    choices = {};
    choose({ view, hide, embed });
  }
  delete choices.fit;
  keepAddress = false;
  showAlert("");
  checksAreStale();
  wish();
}

export function choose(changes) {
  for (const [name, value] of Object.entries(changes)) {
    if ((value ?? "") === "") delete choices[name];
    else choices[name] = String(value).slice(0, LONGEST_CHOICE);
  }
  showChoices(choices);
  redraw();
}

/** The file stays here, and goes to the server whenever that lacks it. Null is the example. */
export function useLog(file) {
  log = file && { file };
  showAlert("");
  choose({ view: "data", from: "", to: "", fit: "" });
}

export function togglePin() {
  pinned = pinned ? null : settings.scenario;
  document.getElementById("pin").setAttribute("aria-pressed", Boolean(pinned));
  redraw();
}

export function stop() {
  delete choices.fit;
  if (!flight?.slow) return;
  flight.controller.abort();
  showProgress(undefined);
  document.getElementById("status").textContent = "Stopped";
}

export const currentWish = () => ({
  scenario: settings.scenario,
  baseline: settings.baseline,
  choices: { ...choices },
  theme: theme(),
  log: log?.digest ? { digest: log.digest, name: log.file.name.slice(0, 200) } : null,
  pinned,
});

export function redraw() {
  hasPlots = false;
  wish();
}

export function open(address) {
  const { lesson, step } = address.choices;
  if (address.link) edit({ op: "link", value: address.link });
  else if (lesson) edit({ op: "step", value: { lesson, step } });
  choices = {};
  choose(address.choices);
}

function wish() {
  wanted = true;
  clearTimeout(restTimer);
  document.getElementById("lab").dataset.state = "working";
  if (flight) dropIfStale();
  else queueMicrotask(work);
}

// Slow work is dropped once it has shown something, so that a drag still repaints.
function dropIfStale() {
  const patient = !flight.drawn && performance.now() - flight.started < WAIT_FOR_A_PICTURE;
  if (wanted && flight.slow && !patient) flight.controller.abort();
}

// A moving slider gets sketches alone. Its edits stay unsent until a whole answer accepts them.
function wantsASketch(now) {
  const sliding = inMotion() && hasPlots && edits.length > 0 && edits.every(({ sliding }) => sliding);
  const sketch = sliding && now - (sketchingSince || now) < LONGEST_SKETCHING;
  sketchingSince = sketch ? sketchingSince || now : 0;
  return sketch;
}

function keepUnaccepted() {
  edits = [...edits.reduce((list, e) => without(list, e.control), flight.sent), ...edits];
  flight.sent = [];
}

async function work() {
  while (wanted && !flight) {
    wanted = false;
    const started = performance.now();
    flight = { controller: new AbortController(), started, sent: edits, sketch: wantsASketch(started) };
    edits = [];
    try {
      await fly();
      if (failures) showAlert("");
      failures = 0;
    } catch (error) {
      if (!flight.controller.signal.aborted) await recover(error);
    }
    keepUnaccepted();
    flight = null;
  }
  restSoon();
}

async function upload(sent) {
  const { digest, alert } = await answerOf("log", sent.file);
  sent.digest = digest;
  if (!alert) return;
  showAlert(alert);
  if (log === sent) log = null;
}

async function fly() {
  if (log && !log.digest) await upload(log);
  const stillRefused = flight.sent.reduce((list, e) => without(list, e.control), settings.refused);
  const body = {
    ...currentWish(),
    edits: [...stillRefused, ...flight.sent],
    controls: controlsDigest(),
    has_plots: hasPlots,
    in_sight: flight.sketch ? chartsInSight() : null,
  };
  for await (const frame of ask("frames", body, flight.controller.signal)) {
    flight.slow = "progress" in frame;
    if (frame.alert) {
      showAlert(frame.alert);
      flight.sent = [];
    }
    if (frame.busy) throw new Busy(frame.busy);
    if (frame.upload) {
      if (log) log.digest = null;
      wanted = true;
    }
    if (frame.settings) accept(frame.settings);
    if (frame.halted && !hasPlots) clearView();
    await showFrame(frame);
    flight.drawn ||= Boolean(frame.figures);
    if (frame.view) {
      hasPlots = JSON.stringify(choices) === JSON.stringify(body.choices);
      if (flight.slow && !wanted && !inMotion()) finishView();
    }
    dropIfStale();
  }
  if (flight.slow && !wanted) throw new Error("The answer was cut short.");
}

function accept(answer) {
  // A link that cannot be opened stays in the address bar, where the user may mend it.
  keepAddress ||= Boolean(answer.alert) && flight.sent.some(({ op }) => op === "link");
  settings = answer;
  flight.sent = [];
  if (answer.alert) showAlert(answer.alert);
  if (!keepAddress) writeAddress(answer.link, choices, !inMotion());
  const title = answer.scenario.title ?? "";
  document.getElementById("title").textContent = title;
  document.title = title ? `${title} · Observer Lab` : "Observer Lab";
  showControls(answer.controls, [...answer.refused, ...edits]);
}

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

async function rest() {
  const lab = document.getElementById("lab");
  if (!settings.scenario) return;
  const { across, up } = choices;
  if (!inMotion()) remember(settings.scenario);
  showChecks({ scenario: settings.scenario, theme: theme(), choices: { across, up } });
  await finishView();
  if (!flight && !wanted) lab.dataset.state = "ready";
}

whenReleased(restSoon);
