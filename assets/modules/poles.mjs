// Lets the user move placed poles in the complex plane. Pairs stay conjugate.
import { closest, findAll, present } from "./dom.mjs";

/** @typedef {[real: number, imaginary: number]} Pole */
/** @typedef {(change: Protocol.Edit) => void} Editor */

/** Within this share of the plane's height from the real axis, a dragged pole lies on it. */
const SNAP = 0.07;
const KEY_STEPS = 20;
/** @type {Record<string, Pole>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

let holding = false;
export const isHoldingAPole = () => holding;

/** @param {number} value @param {number} low @param {number} high */
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** To a round step of about a hundredth of the range. @param {number} value @param {number} range */
function rounded(value, range) {
  const step = 10 ** Math.floor(Math.log10(range / 40));
  return Number((Math.round(value / step) * step).toPrecision(12));
}

/**
 * A real pole that leaves the axis takes the nearest real one as its partner, or else stays on it.
 * A pair that reaches the axis becomes a double pole.
 * @param {Pole[]} poles @param {number} index @param {Pole} to @returns {Pole[]}
 */
function moved(poles, index, [re, im]) {
  const [fromRe, fromIm] = poles[index];
  const [partner] = [...poles.keys()]
    .filter((k) => k !== index && poles[k][1] === -fromIm)
    .toSorted((a, b) => Math.abs(poles[a][0] - fromRe) - Math.abs(poles[b][0] - fromRe));
  if (partner === undefined || !(im || fromIm)) return poles.with(index, [re, 0]);
  return poles.with(index, [re, im]).with(partner, [re, -im]);
}

/** One handle's plane, as it is now. @param {HTMLElement} handle @param {Editor} edit */
function planeOf(handle, edit) {
  const layer = present(handle.parentElement);
  const handles = findAll(layer, ".pole", HTMLElement);
  const index = handles.indexOf(handle);
  const key = present(layer.dataset.key);
  /** @type {[Pole, Pole]} */
  const [[left, right], [bottom, top]] = JSON.parse(present(layer.dataset.ranges));
  const [width, height] = [right - left, top - bottom];
  /** @type {Pole[]} */
  const start = handles.map((each) => JSON.parse(present(each.dataset.pole)));

  /** Poles stay left of the axis, where the observer is stable. @param {Pole} to @param {boolean} sliding */
  function place([re, im], sliding) {
    const poles = moved(start, index, [rounded(Math.min(re, -width / 80), width), rounded(im, height)]);
    if (JSON.stringify(poles[index]) === handle.dataset.pole) return;
    handles.forEach((each, k) => {
      each.dataset.pole = JSON.stringify(poles[k]);
      each.style.left = `${100 * clamp((poles[k][0] - left) / width, 0, 1)}%`;
      each.style.top = `${100 * clamp((top - poles[k][1]) / height, 0, 1)}%`;
    });
    // The moved pole keeps the focus in the next answer, which lists each pair upper first.
    const upper = poles.filter((pole) => pole[1] >= 0);
    const listed = upper.flatMap((pole) => (pole[1] ? [pole, [pole[0], -pole[1]]] : [pole]));
    handle.dataset.part = `pole-${listed.findIndex((pole) => JSON.stringify(pole) === handle.dataset.pole)}`;
    edit({ op: "set", value: { [key]: upper.map((pole) => (pole[1] ? pole : pole[0])) }, control: key, sliding });
  }

  return {
    /** @param {PointerEvent} event */
    drag({ clientX, clientY }) {
      const box = layer.getBoundingClientRect();
      const re = left + width * clamp((clientX - box.left) / box.width, 0, 1);
      const im = top - height * clamp((clientY - box.top) / box.height, 0, 1);
      place([re, Math.abs(im) < SNAP * height ? 0 : im], true);
    },
    /** @param {Pole} direction */
    step([across, up]) {
      const [re, im] = start[index];
      const next = im + (up * height) / KEY_STEPS;
      const reachesTheAxis = up && (im * next < 0 || Math.abs(next) < height / KEY_STEPS / 2);
      place([re + (across * width) / KEY_STEPS, reachesTheAxis ? 0 : next], false);
    },
  };
}

/** @param {Editor} edit */
export function watchPoles(edit) {
  document.addEventListener("pointerdown", (event) => {
    const handle = closest(event.target, ".pole");
    if (!handle || event.button) return;
    const { drag } = planeOf(handle, edit);
    holding = true;
    handle.focus({ preventScroll: true });
    handle.setPointerCapture(event.pointerId);
    handle.addEventListener("pointermove", drag);
    const release = () => {
      holding = false;
      handle.removeEventListener("pointermove", drag);
    };
    for (const name of ["pointerup", "pointercancel"]) window.addEventListener(name, release, { once: true });
  });
  document.addEventListener(
    "keydown",
    (event) => {
      const handle = closest(event.target, ".pole");
      if (!handle || !(event.key in ARROWS) || event.altKey) return;
      event.preventDefault();
      event.stopPropagation();
      planeOf(handle, edit).step(ARROWS[event.key]);
    },
    true,
  );
}
