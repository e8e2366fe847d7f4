// The user's scenario, and the one request in flight. Only the latest wish is ever sent.
import { writeAddress } from "./address.mjs";
import { chartsInSight } from "./charts.mjs";
import { checksAreStale, showChecks } from "./checks.mjs";
import { controlsDigest, showControls } from "./controls.mjs";
import { inMotion, whenReleased } from "./gestures.mjs";
import { ask } from "./requests.mjs";
import { clearView, finishView, showAlert, showFrame, showProgress, showTab } from "./view.mjs";

const PAUSE_IN_A_DRAG = 450;
const PAUSE_IN_SKETCHES = 140;
const LONGEST_SKETCHING = 700;
const WAIT_FOR_A_PICTURE = 300;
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

const theme = () => document.documentElement.dataset.theme;
const without = (list, control) => list.filter((other) => !control || other.control !== control);

export function edit(change) {
  edits = [...without(edits, change.control), change];
  if (change.op === "preset") choices = choices.view ? { view: choices.view } : {};
  keepAddress = false;
  showAlert("");
  checksAreStale();
  wish();
}

export function choose(changes) {
  for (const [name, value] of Object.entries(changes)) choices[name] = String(value);
  showTab(choices.view);
  redraw();
}

export function redraw() {
  hasPlots = false;
  wish();
}

export function open(address) {
  if (address.link) edit({ op: "link", value: address.link });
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

async function fly() {
  const stillRefused = flight.sent.reduce((list, e) => without(list, e.control), settings.refused);
  const body = {
    scenario: settings.scenario,
    baseline: settings.baseline,
    edits: [...stillRefused, ...flight.sent],
    choices: { ...choices },
    theme: theme(),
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
  if (flight.slow) throw new Error("The answer was cut short.");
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
  console.warn(error);
  wanted = true;
  if (++failures > 1) showAlert("The server does not answer. Your settings are kept; retrying.");
  showProgress(undefined);
  const pause = Math.min(100 * 2 ** failures, LONGEST_RETRY);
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
  showChecks({ scenario: settings.scenario, theme: theme(), choices: { across, up } });
  await finishView();
  if (!flight && !wanted) lab.dataset.state = "ready";
}

whenReleased(restSoon);
