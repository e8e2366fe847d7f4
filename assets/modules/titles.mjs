// Plotly lets an axis title run off its chart, and its length depends on the fonts at hand.
import { findAll } from "./dom.mjs";

const SMALLEST_SHARE = 0.8;

/** Shrinks the title a little, and then shortens it. @param {SVGTextElement} title @param {number} room */
function fit(title, room) {
  const length = title.getComputedTextLength();
  if (length <= room || room <= 0) return;
  const share = Math.max(room / length, SMALLEST_SHARE);
  title.style.fontSize = `${Math.floor(10 * share * parseFloat(title.style.fontSize)) / 10}px`;
  const letters = Array.from(title.textContent ?? "");
  while (letters.length && title.getComputedTextLength() > room + 1) {
    letters.pop();
    title.textContent = `${letters.join("").trimEnd()}…`;
  }
}

/**
 * A title is centred on its axis, so the narrower margin limits it.
 * @param {HTMLElement} chart @param {Protocol.Margin} margin @param {Page.Size} size
 */
export function fitTitles(chart, { l, r, t, b }, { width, height }) {
  for (const title of findAll(chart, ".xtitle", SVGTextElement)) fit(title, width - Math.abs(l - r) - 2);
  for (const title of findAll(chart, ".ytitle", SVGTextElement)) fit(title, height - Math.abs(t - b) - 2);
}
