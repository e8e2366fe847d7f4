// The left column. The server sends its structure seldom and its values always.
import { byId, closest, findAll, findFields, isCheckbox, isField, isSlider, isTyped, present } from "./dom.mjs";
import { inMotion, whenReleased } from "./gestures.mjs";
import { fill } from "./regions.mjs";
import { numberText, placeSlider, showFill, valueAt } from "./sliders.mjs";

/** @import { Field } from "./dom.mjs" */

const TYPING_PAUSE = 350;

/** @type {Map<string | undefined, boolean>} */
const folds = new Map();
/** @type {WeakMap<HTMLElement, string>} What each control shows now. */
const looks = new WeakMap();
/** @type {Record<string, Protocol.ControlState>} */
let states = {};
/** @type {Record<string, string>} */
let messages = {};
/** @type {Record<string, string>} */
let idle = {};
let digest = "";
/** @type {Page.Content | null} */
let waitingLayout = null;
/** @type {{ input: Field, timer: number } | null} */
let typing = null;
/** @type {{ slider: HTMLInputElement, scale: Protocol.SliderScale | null } | null} */
let held = null;
/** @type {(edit: Protocol.SetEdit) => void} */
let send = () => {};

const column = () => byId("controls");
const allFolds = () => findAll(column(), "[data-fold]", HTMLDetailsElement);

/** @param {Field} input @returns {(string | number)[]} */
const pathOf = (input) => JSON.parse(present(input.dataset.path));

/** @param {EventTarget | null} target */
const controlOf = (target) => closest(target, "[data-control]");

/** @param {EventTarget | null} target */
const idOf = (target) => controlOf(target)?.dataset.control ?? "";

/** @param {Field} input */
const scaleOf = (input) => states[idOf(input)]?.scales[Number(input.dataset.entry)] ?? null;

/** @param {unknown} whole @param {string | number} key @returns {unknown} */
const partOf = (whole, key) => Object(whole)[key];

/** @param {unknown} whole @param {(string | number)[]} path @param {unknown} part @returns {unknown} */
const withPart = (whole, [key, ...rest], part) =>
  key === undefined
    ? part
    : Object.assign(structuredClone(whole ?? {}), { [key]: withPart(partOf(whole, key), rest, part) });

export const controlsDigest = () => digest;

/**
 * `unsettled` are edits that were refused or not yet sent, whose values the user still sees.
 * @param {Protocol.Controls} controls @param {Protocol.Edit[]} unsettled
 */
export function showControls(controls, unsettled) {
  ({ states, messages, idle } = controls);
  for (const { control = "", value } of unsettled.filter((edit) => edit.op === "set")) {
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
  const known = new Set(allFolds().map((f) => f.dataset.fold));
  for (const fold of allFolds()) folds.set(fold.dataset.fold, fold.open);
  waitingLayout = null;
  await fill("controls", layout, digest);
  const all = allFolds();
  const added = all.filter((fold) => fold.matches(".fold-estimator") && !known.has(fold.dataset.fold));
  for (const fold of all) fold.open = folds.get(fold.dataset.fold) ?? fold.open;
  if (added.length === 1 && focused?.id === "add") added[0].open = true;
  if (focused?.id && !focused.isConnected) {
    // The star of a key control goes away with it.
    const heir = focused.id.startsWith("star-key-") ? document.getElementById("fold-page") : null;
    (document.getElementById(focused.id) ?? heir)?.focus();
  }
  showValues();
}

function showValues() {
  for (const element of findAll(column(), "[data-control]", HTMLElement)) showControl(element);
  for (const line of findAll(column(), ".message", HTMLElement)) {
    const text = messages[line.dataset.place ?? ""] ?? "";
    if (line.textContent === text) continue;
    line.textContent = text;
    if (text) unfold(line);
  }
}

/** @param {Element} element */
function unfold(element) {
  const fold = element.parentElement?.closest("details");
  if (!fold) return;
  fold.open = true;
  unfold(fold);
}

/** @param {HTMLElement} element */
function showControl(element, force = false) {
  const id = idOf(element);
  const state = states[id];
  const look = JSON.stringify([state, id in messages, idle[id]]);
  if (!state || (looks.get(element) === look && !force)) return;
  looks.set(element, look);
  element.classList.toggle("inherited", state.inherited);
  element.classList.toggle("has-no-effect", id in idle);
  present(element.querySelector(".idle")).textContent = idle[id] ?? "";
  element.querySelector(".reset")?.setAttribute("aria-disabled", String(!state.reset && !(id in messages)));
  for (const input of findFields(element, "[data-path]")) {
    const value = pathOf(input).reduce(partOf, state.value);
    const scale = scaleOf(input);
    if (isSlider(input)) {
      input.setAttribute("aria-valuetext", numberText(value) || "not set");
      if (scale && input !== held?.slider) placeSlider(input, scale, value);
    } else if (isCheckbox(input)) input.checked = Boolean(value);
    else {
      input.setAttribute("aria-invalid", String(id in messages));
      if (input !== document.activeElement || !isTyped(input)) input.value = numberText(value);
      fitBox(input);
    }
  }
}

/** A number's box grows with its text, since a clipped number reads as another. @param {Field} input */
function fitBox(input) {
  if (input.matches("input.number")) input.style.setProperty("--length", String(input.value.length));
}

/** @param {Field} input @param {unknown} part */
function change(input, part) {
  const control = idOf(input);
  const state = states[control];
  if (!state) return;
  state.value = withPart(state.value, pathOf(input), part);
  state.inherited = false;
  const value = state.optional && state.value === "" ? null : state.value;
  // A key control stands in the column twice.
  for (const copy of findAll(column(), `[data-control="${CSS.escape(control)}"]`, HTMLElement)) showControl(copy);
  send({ op: "set", control, value: { [state.key]: value }, sliding: isSlider(input) });
}

function finishTyping() {
  if (!typing) return;
  const { input, timer } = typing;
  clearTimeout(timer);
  typing = null;
  change(input, input.value.trim());
}

/** @param {Event} event */
function moved({ target: input }) {
  if (!isField(input) || !input.dataset.path) return;
  if (isSlider(input)) {
    // The scale holds still under the hand, even if the new value would stretch it.
    if (held?.slider !== input) held = { slider: input, scale: scaleOf(input) };
    showFill(input);
    if (held.scale) change(input, valueAt(held.scale, Number(input.value)));
  } else if (isTyped(input)) {
    fitBox(input);
    clearTimeout(typing?.timer);
    typing = { input, timer: setTimeout(finishTyping, TYPING_PAUSE) };
  } else change(input, isCheckbox(input) ? input.checked : input.value);
}

/** @param {Event} event */
function clicked({ target }) {
  const button = closest(target, "button");
  const control = idOf(button);
  const state = states[control];
  if (!button || !state) return;
  const changes = button.matches(".reset") ? (state.reset ?? {}) : state.shapes[Number(button.dataset.shape)];
  if (changes) send({ op: "set", control, value: changes });
}

/** @param {Event} event */
function left({ target }) {
  finishTyping();
  if (target === held?.slider) held = null;
  const element = controlOf(target);
  if (element) setTimeout(() => showControl(element, true));
}

/** Keys only move through the list of estimators, and Enter adds one. @param {HTMLElement} area */
function addOnEnter(area) {
  let browsing = false;
  area.addEventListener("keydown", (event) => {
    const list = event.target;
    if (!(list instanceof HTMLSelectElement) || list.id !== "add") return;
    browsing = event.key !== "Enter";
    setTimeout(() => (browsing = false));
    if (browsing || !list.value) return;
    event.preventDefault();
    list.dispatchEvent(new Event("change", { bubbles: true }));
  });
  area.addEventListener("change", (event) => browsing && event.stopPropagation());
  area.addEventListener("focusout", ({ target }) => {
    if (target instanceof HTMLSelectElement && target.id === "add") target.value = "";
  });
}

/** @param {typeof send} onEdit */
export function watchControls(onEdit) {
  send = onEdit;
  column().addEventListener("input", moved);
  column().addEventListener("click", clicked);
  column().addEventListener("focusout", left);
  column().addEventListener("pointerdown", ({ target }) => {
    if (target !== held?.slider) held = null;
  });
  column().addEventListener("keydown", ({ key }) => key === "Enter" && finishTyping());
  addOnEnter(column());
  whenReleased(rebuildIfFree);
}
