// Plays the shown run, at the screen's own rate and without the server.
import { unpack } from "./arrays.mjs";
import { showMoment } from "./charts.mjs";
import { showFill } from "./sliders.mjs";
import { drawStage } from "./stage/stage.mjs";

const LONGEST_FRAME = 0.1;

let scene = null;
let time = 0;
let speed = "1";
let playing = false;
let playWhenShown = false;
let request = 0;

const byId = (id) => document.getElementById(id);
const duration = () => scene.time.at(-1);

/** The fractional index of the present time. Samples need not be evenly spaced. */
function position() {
  const after = scene.time.findIndex((sample) => sample > time);
  if (after <= 0) return after ? scene.time.length - 1 : 0;
  const [start, end] = scene.time.subarray(after - 1, after + 1);
  return after - 1 + (time - start) / (end - start);
}

function paint() {
  if (!scene || !byId("scrub")) return;
  const index = position();
  const text = `${time.toFixed(Math.max(0, 3 - Math.floor(Math.log10(duration()))))} s`;
  if (byId("stage")) drawStage(byId("stage"), scene, index);
  showMoment({ index, time, films: scene.films });
  byId("scrub").value = (1000 * time) / duration();
  showFill(byId("scrub"));
  byId("scrub").setAttribute("aria-valuetext", text);
  byId("clock").textContent = text;
}

function setPlaying(on) {
  playing = on;
  cancelAnimationFrame(request);
  const [button, label] = [byId("play"), on ? "Pause" : "Play"];
  if (button) {
    button.title = button.ariaLabel = label;
    button.firstElementChild.className = `icon icon-${label.toLowerCase()}`;
  }
  if (on) request = requestAnimationFrame((now) => advance(now, now));
}

function advance(before, now) {
  time += Math.min((now - before) / 1000, LONGEST_FRAME) * Number(speed);
  if (time > duration()) time = 0;
  paint();
  request = requestAnimationFrame((next) => advance(now, next));
}

export function showScene(packed) {
  scene = packed && unpack(packed);
  if (!scene) {
    showMoment(null);
    setPlaying(false);
    return;
  }
  time = playWhenShown ? 0 : Math.min(time, duration());
  byId("speed").value = speed;
  if (playWhenShown || byId("play").ariaLabel !== (playing ? "Pause" : "Play")) {
    setPlaying(playing || playWhenShown);
  }
  playWhenShown = false;
  paint();
}

export function playNextScene() {
  playWhenShown = true;
}

export function toggle() {
  setPlaying(!playing);
}

export function step(samples) {
  setPlaying(false);
  time = scene.time[Math.min(Math.max(Math.round(position()) + samples, 0), scene.time.length - 1)];
  paint();
}

export function watchPlayer() {
  window.addEventListener("resize", paint);
  document.addEventListener("input", ({ target }) => {
    if (target.id === "speed") speed = target.value;
    if (target.id !== "scrub") return;
    setPlaying(false);
    time = (target.value / 1000) * duration();
    paint();
  });
  document.addEventListener("keydown", (event) => {
    if (event.key !== " " || !scene || !event.target.matches("body, #scrub")) return;
    event.preventDefault();
    toggle();
  });
}
