// Maps a slider's position to a round value and back, on a linear or a logarithmic scale.
import { closest, findAll } from "./dom.mjs";

const STEPS_PER_DECADE = 40;

/** @param {Protocol.SliderScale} scale */
const linearStep = ({ low, high, whole }) => {
  const power = 10 ** Math.floor(Math.log10((high - low) / 100));
  return whole ? 1 : power * ([5, 2].find((k) => k * power <= ((high - low) / 100) * 1.001) ?? 1);
};

/**
 * Positions count steps from zero, or from ±1, so that round values are always on the scale.
 * @param {Protocol.SliderScale} scale @param {number} value
 */
function positionOf(scale, value) {
  if (!scale.log) return value / linearStep(scale);
  const sign = Math.sign(scale.low);
  return sign * Math.log10(Math.max(sign * value, 1e-300)) * STEPS_PER_DECADE;
}

/** @param {Protocol.SliderScale} scale @param {number} position */
export function valueAt(scale, position) {
  if (!scale.log) return Number((position * linearStep(scale)).toPrecision(12));
  const sign = Math.sign(scale.low);
  const value = sign * Number((10 ** ((sign * position) / STEPS_PER_DECADE)).toPrecision(2));
  return scale.whole ? Math.round(value) : value;
}

/** @param {HTMLInputElement} slider */
export function showFill(slider) {
  const [value, min, max] = [slider.value, slider.min, slider.max].map(Number);
  slider.style.setProperty("--share", String((value - min) / (max - min)));
}

/** @param {HTMLInputElement} slider @param {Protocol.SliderScale} scale @param {unknown} value */
export function placeSlider(slider, scale, value) {
  slider.min = String(Math.ceil(positionOf(scale, scale.low) - 1e-6));
  slider.max = String(Math.floor(positionOf(scale, scale.high) + 1e-6));
  slider.value = typeof value === "number" ? String(Math.round(positionOf(scale, value))) : slider.min;
  showFill(slider);
  scales.set(slider, scale);
  markLimit(slider);
}

/** @param {unknown} value */
export function numberText(value) {
  if (typeof value !== "number") return String(value ?? "");
  const size = Math.abs(value);
  if (Number.isSafeInteger(value) && size < 1e16) return String(value);
  const short = Number(value.toPrecision(12));
  return size < 1e-3 || size >= 1e6 ? short.toExponential().replace("e+", "e") : String(short);
}

/** @type {Record<string, Protocol.Limit>} */
let limits = {};
/** @type {WeakMap<HTMLInputElement, Protocol.SliderScale>} */
const scales = new WeakMap();

/** Draws the certified part of a slider's track. @param {HTMLInputElement} slider */
function markLimit(slider) {
  const control = closest(slider, "[data-control]");
  const mark = slider.parentElement?.querySelector(".limit");
  const scale = scales.get(slider);
  if (!(mark instanceof HTMLElement) || !scale) return;
  const limit = limits[control?.dataset.control ?? ""];
  mark.textContent = limit?.label ?? "";
  if (!limit) return;
  const [min, max] = [slider.min, slider.max].map(Number);
  /** @param {number} value */
  const share = (value) => String(Math.min(Math.max((positionOf(scale, value) - min) / (max - min), 0), 1));
  mark.style.setProperty("--from", share(limit.low ?? scale.low));
  mark.style.setProperty("--to", share(limit.high ?? scale.high));
}

/** Marks what the checks certify, by the id of its control. @param {Record<string, Protocol.Limit>} certified */
export function showLimits(certified) {
  limits = certified;
  for (const slider of findAll(document.body, "[data-control] input[type=range]", HTMLInputElement)) markLimit(slider);
}
