// The side panels fold. On a phone the controls are a sheet, which its handle folds or resizes.
import { byId, findAll } from "./dom.mjs";

const SLIP = 6;

/** @param {string} side @param {boolean} folded */
function setFolded(side, folded) {
  byId("lab").classList.toggle(`folded-${side}`, folded);
  for (const button of findAll(document, `[data-side="${side}"]`, HTMLElement)) button.ariaExpanded = String(!folded);
}

/** @param {DOMStringMap} data */
export function foldPanel({ side = "" }) {
  setFolded(side, !byId("lab").classList.contains(`folded-${side}`));
}

export function watchSheet() {
  const handle = byId("handle");
  let start = 0;
  let dragged = false;
  handle.addEventListener("pointerdown", ({ clientY, pointerId }) => {
    start = clientY;
    dragged = false;
    handle.setPointerCapture(pointerId);
  });
  handle.addEventListener("pointermove", ({ clientY, pointerId }) => {
    if (!handle.hasPointerCapture(pointerId)) return;
    dragged ||= Math.abs(clientY - start) > SLIP;
    if (!dragged) return;
    const height = innerHeight - clientY + handle.offsetHeight / 2;
    const folded = height < 3 * handle.offsetHeight;
    setFolded("controls", folded);
    if (folded) byId("lab").style.removeProperty("--dragged-sheet");
    else byId("lab").style.setProperty("--dragged-sheet", `min(${height}px, 85dvh)`);
  });
  handle.addEventListener("click", ({ detail }) => {
    if (!dragged || detail === 0) foldPanel(handle.dataset);
  });
}
