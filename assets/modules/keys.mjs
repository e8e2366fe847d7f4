// The keyboard. A key presses the button that names it in `aria-keyshortcuts`.
import { closest, findAll, isTyped } from "./dom.mjs";

const USES_SPACE = "button:not([aria-current=true]), summary, a, [role=button]";

/** Whether the focus is where a click left it, and not where the user steered it with Tab. */
let clickedLast = false;

/** @param {KeyboardEvent} event */
function nameOf({ key, ctrlKey, metaKey, shiftKey }) {
  const name = key === " " ? "Space" : key.length === 1 ? key.toUpperCase() : key;
  if (!ctrlKey && !metaKey) return name;
  return shiftKey ? `Control+Shift+${name}` : `Control+${name}`;
}

/** @param {string} name @param {EventTarget | null} target */
function isForTheFocus(name, target) {
  if (isTyped(target) || closest(target, "dialog")) return true;
  if (name.startsWith("Control+")) return false;
  if (closest(target, "select")) return true;
  if (name !== "Space") return false;
  return Boolean(closest(target, "[type=checkbox]") || (!clickedLast && closest(target, USES_SPACE)));
}

/** @param {KeyboardEvent} event */
function pressed(event) {
  if (event.key === "Tab") clickedLast = false;
  // AltGr, which some keyboards need for brackets, also counts as Alt.
  if (!event.key || event.defaultPrevented || (event.altKey && !event.getModifierState("AltGraph"))) return;
  const name = event.altKey ? event.key : nameOf(event);
  if (isForTheFocus(name, event.target)) return;
  const buttons = findAll(document, "[aria-keyshortcuts]", HTMLElement);
  const button = buttons.find((candidate) => candidate.ariaKeyShortcuts?.split(" ").includes(name));
  if (!button) return;
  event.preventDefault();
  button.click();
}

/**
 * Moves the focus to the first of these elements that is there.
 * @param {DOMStringMap} data
 */
export function skipTo({ targets = "" }) {
  const found = targets.split(" ").map((id) => document.getElementById(id));
  found.find((element) => element?.checkVisibility())?.focus();
}

export function watchKeys() {
  window.addEventListener("pointerdown", () => (clickedLast = true), true);
  window.addEventListener("keydown", pressed);
}
