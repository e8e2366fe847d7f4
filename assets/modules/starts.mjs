// The starting estimate can be dragged, on the stage and in the phase plane.
import { closest } from "./dom.mjs";
import { picked } from "./picking.mjs";
import { stageGrip } from "./stage/stage.mjs";

const KEY = "start.estimate";
const REACH = 18;

/**
 * @typedef {object} Handle In pixels of its element.
 * @property {Page.Point[]} places
 * @property {(to: Page.Point, which: number) => unknown} startAt The start for a handle that is moved there.
 */

/** @param {HTMLElement} element @returns {Handle | null} */
function inThePlane(element) {
  const layout = /** @type {Page.Plot | null} */ (element.querySelector(".js-plotly-plot"))?.layout;
  const { xaxis, yaxis, margin, meta } = layout ?? {};
  if (!(xaxis && yaxis && margin && meta?.start)) return null;
  const size = { width: element.clientWidth, height: element.clientHeight };
  const [width, height] = [size.width - margin.l - margin.r, size.height - margin.t - margin.b];
  const { at, picks } = meta.start;
  const [across, up] = [xaxis, yaxis].map(({ range: [low, high] }, k) => (at[k] - low) / (high - low));
  return {
    places: [[margin.l + across * width, margin.t + (1 - up) * height]],
    startAt([x, y]) {
      const left = Math.max(margin.l, Math.min(margin.l + width, x));
      const top = Math.max(margin.t, Math.min(margin.t + height, y));
      return picked({ xaxis, yaxis, margin, meta: { timed: false, picks } }, size, left, top)?.[KEY];
    },
  };
}

/** @param {HTMLElement} element @param {PointerEvent} event @returns {Page.Point} */
function within(element, { clientX, clientY }) {
  const { left, top } = element.getBoundingClientRect();
  return [clientX - left, clientY - top];
}

/** @param {PointerEvent} event */
function handleUnder(event) {
  const element = closest(event.target, "#stage, .chart");
  const handle = element && (element.id === "stage" ? stageGrip() : inThePlane(element));
  if (!element || !handle) return { element };
  const [x, y] = within(element, event);
  const which = handle.places.findIndex((place) => Math.hypot(place[0] - x, place[1] - y) < REACH);
  return which < 0 ? { element } : { element, handle, which };
}

/** @param {(change: Protocol.SetEdit) => void} edit */
export function watchStarts(edit) {
  /** @type {{ element: HTMLElement, handle: Handle, which: number } | null} */
  let held = null;
  window.addEventListener(
    "pointerdown",
    (event) => {
      const { element, handle, which } = handleUnder(event);
      if (event.button !== 0 || !element || !handle) return;
      held = { element, handle, which };
      element.setPointerCapture(event.pointerId);
      event.preventDefault();
    },
    true,
  );
  // Plotly would zoom, and a phone scroll.
  for (const name of ["mousedown", "touchstart"]) {
    const stop = (/** @type {Event} */ event) => held && (event.stopPropagation(), event.preventDefault());
    window.addEventListener(name, stop, { capture: true, passive: false });
  }
  window.addEventListener("pointermove", (event) => {
    if (held) {
      const start = held.handle.startAt(within(held.element, event), held.which);
      if (start) edit({ op: "set", value: { [KEY]: start }, control: KEY, sliding: true });
      return;
    }
    const { element, handle } = handleUnder(event);
    element?.classList.toggle("grabbable", Boolean(handle));
  });
  for (const name of ["pointerup", "pointercancel"]) window.addEventListener(name, () => (held = null));
}
