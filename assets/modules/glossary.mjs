// Explains a term on hover, focus or tap, in one tip above all panels and dialogs.
import { closest } from "./dom.mjs";

const GAP = 6;
/** Time enough to move the pointer from a term onto its tip. */
const LINGER = 150;

const tip = Object.assign(document.createElement("div"), { id: "term-tip", role: "tooltip", popover: "manual" });
/** @type {HTMLElement | null} */
let explained = null;
let leaving = 0;

function hide() {
  clearTimeout(leaving);
  explained?.removeAttribute("aria-describedby");
  explained = null;
  tip.remove();
}

/** Under its term, or over it where there is no room. It goes when the term does. */
function follow() {
  if (!explained) return;
  const { left, top, bottom, width } = explained.getBoundingClientRect();
  if (!width) return hide();
  const rightmost = document.documentElement.clientWidth - tip.offsetWidth - GAP;
  const fitsBelow = bottom + tip.offsetHeight + 2 * GAP < innerHeight;
  tip.style.left = `${Math.max(GAP, Math.min(left + (width - tip.offsetWidth) / 2, rightmost))}px`;
  tip.style.top = `${fitsBelow ? bottom + GAP : top - GAP - tip.offsetHeight}px`;
  const shown = explained;
  requestAnimationFrame(() => explained === shown && follow());
}

/** @param {HTMLElement} term */
function show(term) {
  clearTimeout(leaving);
  if (term === explained) return;
  hide();
  explained = term;
  const name = Object.assign(document.createElement("strong"), { textContent: term.dataset.name });
  tip.replaceChildren(name, term.dataset.meaning ?? "");
  (term.closest("dialog, main, aside, header") ?? document.body).append(tip);
  tip.showPopover();
  term.setAttribute("aria-describedby", tip.id);
  follow();
}

/** @param {PointerEvent} event */
function hovered({ target, buttons }) {
  const term = closest(target, ".term");
  clearTimeout(leaving);
  if (term && !buttons) show(term);
  else if (!closest(target, "#term-tip") && explained !== document.activeElement) leaving = setTimeout(hide, LINGER);
}

/** @param {Event} event */
function chosen({ target }) {
  const term = closest(target, ".term");
  if (term) show(term);
  else if (!closest(target, "#term-tip")) hide();
}

/** Escape closes the tip alone, and leaves a dialog under it open. @param {KeyboardEvent} event */
function escaped(event) {
  if (event.key !== "Escape" || !explained) return;
  event.preventDefault();
  event.stopPropagation();
  hide();
}

export function watchTerms() {
  document.addEventListener("pointerover", hovered);
  document.addEventListener("focusin", chosen);
  document.addEventListener("click", chosen);
  window.addEventListener("keydown", escaped, true);
}
