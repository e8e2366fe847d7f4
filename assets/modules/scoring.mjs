// The handle with which the start of the scored time is dragged in a chart over time.
import { valueAt } from "./picking.mjs";

const KEY = "simulation.score_from";
const LATEST_SHARE = 0.99;

/** @typedef {{ element: HTMLElement, layout: Protocol.Layout, figure: Protocol.Figure, size: Page.Size }} Chart */

export class ScoreHandle {
  /** @param {Chart} chart @param {(change: Protocol.Edit) => void} edit */
  constructor(chart, edit) {
    this.chart = chart;
    this.held = false;
    this.element = Object.assign(document.createElement("div"), {
      className: "score-handle",
      title: "Drag to choose where the scored time starts",
      ariaHidden: "true", // The keyboard has the control "Score from".
    });
    chart.element.querySelector(".score-handle")?.remove();
    chart.element.append(this.element);
    this.element.addEventListener("pointerdown", (event) => {
      this.held = event.button === 0;
      if (this.held) this.element.setPointerCapture(event.pointerId);
      event.preventDefault();
    });
    this.element.addEventListener("lostpointercapture", () => (this.held = false));
    this.element.addEventListener("pointermove", ({ clientX }) => {
      if (!this.held) return;
      const time = this.timeAt(clientX);
      this.moveTo(time);
      edit({ op: "set", control: KEY, value: { [KEY]: time }, sliding: true });
    });
  }

  /** @param {number} clientX */
  timeAt(clientX) {
    const { element, layout, figure, size } = this.chart;
    const { l, r } = layout.margin;
    const share = (clientX - element.getBoundingClientRect().left - l) / (size.width - l - r);
    const latest = Number((LATEST_SHARE * (figure.layout.meta.scored?.[1] ?? 0)).toPrecision(3));
    return Math.max(0, Math.min(valueAt(layout.xaxis, Math.max(0, Math.min(share, 1))), latest));
  }

  /** @param {number} time */
  moveTo(time) {
    const { xaxis, margin } = this.chart.layout;
    const share = (time - xaxis.range[0]) / (xaxis.range[1] - xaxis.range[0]);
    this.element.hidden = share < 0 || share > 1;
    this.element.style.left = `calc(${margin.l}px + ${share} * (100% - ${margin.l + margin.r}px))`;
    this.element.style.insetBlock = `${margin.t}px ${margin.b}px`;
  }

  /** Goes to where the figure's scored time starts, unless the user holds it. */
  follow() {
    if (!this.held) this.moveTo(this.chart.figure.layout.meta.scored?.[0] ?? 0);
  }
}
