// Plays the shown run, at the screen's own rate and without the server.
import { numbers } from "./arrays.mjs";
import { showMoment } from "./charts.mjs";
import { byId, isField, ofType, present } from "./dom.mjs";
import { inMotion } from "./gestures.mjs";
import { showFill } from "./sliders.mjs";
import { drawStage } from "./stage/stage.mjs";

const LONGEST_FRAME = 0.1;

/** @type {Protocol.Scene | null} */
let scene = null;
/** @type {Page.Moment["films"]} */
let films = {};
let time = 0;
let speed = "1";
let playing = false;
/** Whether a scene with a stage plays when it appears. It does until the user stops one. */
let stagePlays = !matchMedia("(prefers-reduced-motion: reduce)").matches;
let playWhenShown = false;
let request = 0;

const times = () => numbers(present(scene).time);
const duration = () => present(times().at(-1));

/** The fractional index of the present time. Samples need not be evenly spaced. */
function position() {
  const after = times().findIndex((sample) => sample > time);
  if (after <= 0) return after ? times().length - 1 : 0;
  const [start, end] = times().subarray(after - 1, after + 1);
  return after - 1 + (time - start) / (end - start);
}

export function paint() {
  const [scrub, stage] = ["scrub", "stage"].map((id) => document.getElementById(id));
  if (!scene || !(scrub instanceof HTMLInputElement)) return;
  const index = position();
  const text = `${time.toFixed(Math.max(0, 3 - Math.floor(Math.log10(duration()))))} s`;
  if (stage && scene.stage) drawStage(ofType(stage, HTMLCanvasElement), scene.stage, index);
  showMoment({ index, time, films });
  scrub.value = String((1000 * time) / duration());
  showFill(scrub);
  scrub.setAttribute("aria-valuetext", text);
  byId("clock").textContent = text;
}

/** @param {boolean} on */
function setPlaying(on) {
  playing = on;
  if (scene?.stage) stagePlays = on;
  cancelAnimationFrame(request);
  const button = document.getElementById("play");
  const label = on ? "Pause" : "Play";
  if (button) {
    button.title = button.ariaLabel = label;
    present(button.firstElementChild).className = `icon icon-${label.toLowerCase()}`;
  }
  if (on) request = requestAnimationFrame((now) => advance(now, now));
}

/** @param {number} before @param {number} now */
function advance(before, now) {
  // The clock waits while a drag is being answered, and leaves the processor to it.
  if (!inMotion() || byId("lab").dataset.state === "ready") {
    time += Math.min((now - before) / 1000, LONGEST_FRAME) * Number(speed);
    if (time > duration()) time = 0;
    paint();
  }
  request = requestAnimationFrame((next) => advance(now, next));
}

/** @param {Pick<Protocol.Frame, "scene" | "films">} frame */
export function showScene({ scene: shown = null, films: itsFilms = {} }) {
  const staged = Boolean(shown?.stage);
  const plays = playWhenShown || (staged ? stagePlays : playing && !scene?.stage);
  if (shown?.opens_at !== undefined && scene?.opens_at === undefined) time = shown.opens_at;
  scene = shown;
  films = itsFilms;
  if (!scene) {
    showMoment(null);
    setPlaying(false);
    return;
  }
  time = playWhenShown ? 0 : Math.min(time, duration());
  ofType(byId("speed"), HTMLSelectElement).value = speed;
  if (plays !== playing || byId("play").ariaLabel !== (plays ? "Pause" : "Play")) setPlaying(plays);
  playWhenShown = false;
  paint();
}

export function playNextScene() {
  playWhenShown = true;
}

export function toggle() {
  setPlaying(!playing);
}

/** @param {number} samples */
export function step(samples) {
  setPlaying(false);
  time = times()[Math.min(Math.max(Math.round(position()) + samples, 0), times().length - 1)];
  paint();
}

export function watchPlayer() {
  new ResizeObserver(paint).observe(byId("view"));
  document.addEventListener("input", ({ target }) => {
    if (!isField(target)) return;
    if (target.id === "speed") speed = target.value;
    if (target.id !== "scrub") return;
    setPlaying(false);
    time = (Number(target.value) / 1000) * duration();
    paint();
  });
}
