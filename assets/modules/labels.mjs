// Names written beside the things that they name, moved apart where those lie close together.
import { typeScale } from "./presenting.mjs";

/** @typedef {{ text: string, x: number, y: number, colour: string, opacity?: number }} Label */
/** @typedef {{ left: number, right: number, top: number, bottom: number }} Area */

const LONGEST = 18;
const GAP = 19;

/** The page's type, which grows when presenting. */
export function labelFont() {
  const size = Math.round(12 * typeScale());
  return { size, font: `${size}px ${getComputedStyle(document.body).fontFamily}` };
}

/**
 * Earlier labels keep their places.
 * @param {CanvasRenderingContext2D} context @param {Label[]} labels @param {Area} area @param {string} paper
 */
export function paintLabels(context, labels, area, paper) {
  const { size, font } = labelFont();
  /** @type {{ left: number, right: number, y: number }[]} */
  const taken = [];
  context.save();
  context.setLineDash([]);
  Object.assign(context, { font, textAlign: "left", textBaseline: "middle", lineJoin: "round" });
  for (const { text, x, y, colour, opacity = 1 } of labels.filter((label) => Number.isFinite(label.x + label.y))) {
    const shown = text.length > LONGEST ? `${text.slice(0, LONGEST - 1)}…` : text;
    const { width } = context.measureText(shown);
    const left = Math.max(area.left, x + GAP + width > area.right ? Math.min(x - GAP, area.right) - width : x + GAP);
    const wanted = Math.max(area.top + size / 2, Math.min(area.bottom - size / 2, y));
    /** @param {number} row */
    const isFree = (row) =>
      row >= area.top + size / 2 &&
      row <= area.bottom - size / 2 &&
      taken.every((other) => Math.abs(other.y - row) > size + 2 || other.left > left + width || other.right < left);
    const rows = Array.from({ length: 24 }, (_, k) => wanted + (k % 2 ? 1 : -1) * Math.ceil(k / 2) * (size + 3));
    const row = rows.find(isFree);
    if (row === undefined) continue;
    taken.push({ left, right: left + width, y: row });
    Object.assign(context, { globalAlpha: opacity, strokeStyle: paper, lineWidth: 3.5, fillStyle: colour });
    context.strokeText(shown, left, row);
    context.fillText(shown, left, row);
  }
  context.restore();
}
