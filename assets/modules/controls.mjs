// The left column. The server sends its structure seldom and its values always.
import { inMotion, whenReleased } from "./gestures.mjs";
import { fill } from "./regions.mjs";
import { numberText, placeSlider, showFill, valueAt } from "./sliders.mjs";

const TYPING_PAUSE = 350;

const folds = new Map();
let states = {};
let messages = {};
let digest = "";
let waitingLayout = null;
let typing = null;
let held = null;
let send = () => {};

const column = () => document.getElementById("controls");
const isTyped = (input) => input.matches("textarea, [type=text]");
const pathOf = (input) => JSON.parse(input.dataset.path);
const idOf = (element) => element.closest("[data-control]")?.dataset.control;
const withPart = (whole, [key, ...rest], part) =>
  key === undefined
    ? part
    : Object.assign(structuredClone(whole ?? {}), { [key]: withPart(whole?.[key], rest, part) });

export const controlsDigest = () => digest;

/** `unsettled` are edits that were refused or not yet sent, whose values the user still sees. */
export function showControls(controls, unsettled) {
  ({ states, messages } = controls);
  for (const { control, value } of unsettled) {
    const state = states[control];
    if (state && state.key in value) state.value = value[state.key] ?? state.value;
  }
  if (controls.layout) [digest, waitingLayout] = [controls.digest, controls.layout];
  showValues();
  rebuildIfFree();
}

async function rebuildIfFree() {
  const focused = document.activeElement;
  const busy = inMotion() || typing || (column().contains(focused) && isTyped(focused));
  if (!waitingLayout || busy) return;
  const layout = waitingLayout;
  const known = new Set([...column().querySelectorAll("[data-fold]")].map((f) => f.dataset.fold));
  for (const fold of column().querySelectorAll("[data-fold]")) folds.set(fold.dataset.fold, fold.open);
  waitingLayout = null;
  await fill("controls", layout, digest);
  const all = [...column().querySelectorAll("[data-fold]")];
  const added = all.filter((fold) => fold.matches(".fold-estimator") && !known.has(fold.dataset.fold));
  for (const fold of all) fold.open = folds.get(fold.dataset.fold) ?? fold.open;
  if (added.length === 1 && focused.id === "add") added[0].open = true;
  if (focused.id && !focused.isConnected) document.getElementById(focused.id)?.focus();
  showValues();
}

function showValues() {
  for (const element of column().querySelectorAll("[data-control]")) showControl(element);
  for (const line of column().querySelectorAll(".message")) {
    const text = messages[line.id.replace("message-", "")] ?? "";
    if (line.textContent === text) continue;
    line.textContent = text;
    for (let fold = line; text && (fold = fold.parentElement.closest("details")); ) fold.open = true;
  }
}

function showControl(element, force = false) {
  const id = element.dataset.control;
  const state = states[id];
  const look = JSON.stringify([state, id in messages]);
  if (!state || (element.look === look && !force)) return;
  element.look = look;
  element.classList.toggle("inherited", state.inherited);
  element.querySelector(".reset")?.setAttribute("aria-disabled", !state.reset && !(id in messages));
  for (const input of element.querySelectorAll("[data-path]")) {
    const value = pathOf(input).reduce((part, key) => part?.[key], state.value);
    const scale = state.scales[input.dataset.entry];
    if (input.type === "range") {
      input.setAttribute("aria-valuetext", numberText(value) || "not set");
      if (scale && input !== held?.slider) placeSlider(input, scale, value);
    } else if (input.type === "checkbox") input.checked = Boolean(value);
    else {
      input.setAttribute("aria-invalid", id in messages);
      if (input !== document.activeElement || !isTyped(input)) input.value = numberText(value);
    }
  }
}

function change(input, part) {
  const control = idOf(input);
  const state = states[control];
  if (!state) return;
  state.value = withPart(state.value, pathOf(input), part);
  state.inherited = false;
  const value = state.optional && state.value === "" ? null : state.value;
  showControl(input.closest("[data-control]"));
  send({ op: "set", control, value: { [state.key]: value }, sliding: input.type === "range" });
}

function finishTyping() {
  if (!typing) return;
  const { input, timer } = typing;
  clearTimeout(timer);
  typing = null;
  change(input, input.value.trim());
}

function moved({ target: input }) {
  if (!input.dataset.path) return;
  if (input.type === "range") {
    // The scale holds still under the hand, even if the new value would stretch it.
    if (held?.slider !== input) held = { slider: input, scale: states[idOf(input)].scales[input.dataset.entry] };
    showFill(input);
    change(input, valueAt(held.scale, Number(input.value)));
  } else if (isTyped(input)) {
    clearTimeout(typing?.timer);
    typing = { input, timer: setTimeout(finishTyping, TYPING_PAUSE) };
  } else change(input, input.type === "checkbox" ? input.checked : input.value);
}

function clicked({ target }) {
  const button = target.closest("button");
  const control = button && idOf(button);
  const state = states[control];
  if (!state) return;
  const changes = button.matches(".reset") ? (state.reset ?? {}) : state.shapes[button.dataset.shape];
  if (changes) send({ op: "set", control, value: changes });
}

function left({ target }) {
  finishTyping();
  if (target === held?.slider) held = null;
  const element = target.closest("[data-control]");
  if (element) setTimeout(() => showControl(element, true));
}

export function watchControls(onEdit) {
  send = onEdit;
  column().addEventListener("input", moved);
  column().addEventListener("click", clicked);
  column().addEventListener("focusout", left);
  column().addEventListener("pointerdown", ({ target }) => {
    if (target !== held?.slider) held = null;
  });
  column().addEventListener("keydown", ({ key }) => key === "Enter" && finishTyping());
  window.addEventListener("hashchange", () => document.activeElement.blur());
  whenReleased(rebuildIfFree);
}
