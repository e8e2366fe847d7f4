// Whether the user's hand is on something, during which nothing may be rebuilt under it.
import { closest, isSlider } from "./dom.mjs";

/** @type {(() => unknown)[]} */
const listeners = [];
let pressed = false;
let movedAt = -Infinity;

const KEY_PAUSE = 150;

/** Whether a pointer is down, or a key has only just moved a slider. */
export const inMotion = () => pressed || performance.now() - movedAt < KEY_PAUSE;

/** @param {() => unknown} listener */
export const whenReleased = (listener) => listeners.push(listener);

/** @param {number} delay */
const announce = (delay) => setTimeout(() => listeners.forEach((listener) => listener()), delay);

/** @param {PointerEvent} event */
function press({ target, button }) {
  // An open list swallows the release, so it never counts as pressed.
  pressed = button === 0 && !closest(target, "select");
}

function release() {
  pressed = false;
  announce(0);
}

export function watchGestures() {
  window.addEventListener("pointerdown", press, true);
  for (const name of ["pointerup", "pointercancel", "contextmenu"]) {
    window.addEventListener(name, release, true);
  }
  window.addEventListener("blur", release);
  window.addEventListener("focusout", () => announce(0));
  window.addEventListener("input", ({ target }) => {
    if (!isSlider(target) || pressed) return;
    movedAt = performance.now();
    announce(KEY_PAUSE + 5);
  });
}
