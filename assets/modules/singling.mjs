// A chip singles out its estimator: while it is pointed at, or from one click to the next.
import { numbers } from "./arrays.mjs";
import { closest, findAll } from "./dom.mjs";

const DIMMED = 0.15;

/** @type {string | undefined} */
let held;
/** @type {string | undefined} */
let pointedAt;

/** @param {string | undefined} owner The estimator's label. The plant and the sensors have none. */
export function opacityOf(owner) {
  const singled = pointedAt ?? held;
  return owner === undefined || singled === undefined || owner === singled ? 1 : DIMMED;
}

/** @param {Element} chart */
export function dimPlotted(chart) {
  const plot = /** @type {Page.Plot | null} */ (chart.querySelector(".js-plotly-plot"));
  // Plotly has a group for each line or set of dots that is not empty, in their order.
  const traces = plot?.data?.filter((trace) => !trace.z && numbers(trace.x).length) ?? [];
  findAll(chart, ".scatterlayer > .trace", SVGElement).forEach((group, k) => {
    const opacity = opacityOf(traces[k]?.meta?.owner);
    group.style.filter = opacity < 1 ? `opacity(${opacity})` : "";
  });
}

function markChips() {
  const names = findAll(document, "#chips button[data-single]", HTMLElement);
  if (!names.some((name) => name.dataset.single === held)) held = undefined;
  for (const name of names) name.setAttribute("aria-pressed", String(name.dataset.single === held));
}

/** @param {() => void} repaint */
export function watchChips(repaint) {
  function update() {
    markChips();
    for (const chart of document.querySelectorAll(".chart")) dimPlotted(chart);
    repaint();
  }
  document.addEventListener("pointerover", ({ target, pointerType }) => {
    const label = pointerType === "mouse" ? closest(target, "[data-single]")?.dataset.single : undefined;
    if (label === pointedAt) return;
    pointedAt = label;
    update();
  });
  document.addEventListener("click", ({ target }) => {
    const label = closest(target, "[data-single]")?.dataset.single;
    if (label === undefined) return;
    held = held === label ? undefined : label;
    pointedAt = undefined;
    update();
  });
  const chips = document.getElementById("chips");
  if (chips) new MutationObserver(() => held === undefined || update()).observe(chips, { childList: true });
}
