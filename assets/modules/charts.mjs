// A chart is sketched while a control moves, and drawn by Plotly once things are at rest.
import { closest, ofType } from "./dom.mjs";
import { paintMarks, paintOverlay } from "./marks.mjs";
import { picked } from "./picking.mjs";
import { setProps, until } from "./regions.mjs";
import { ScoreHandle } from "./scoring.mjs";
import { dimPlotted } from "./singling.mjs";
import { paintShades, paintTraces, penFor } from "./sketch.mjs";
import { fitTitles } from "./titles.mjs";

/**
 * @typedef {object} Actions What a click or a zoom on a chart does.
 * @property {(run: number) => void} replay
 * @property {(changes: Page.ChoiceChanges) => void} choose
 * @property {(changes: Protocol.SetEdit["value"]) => void} set
 * @property {(change: Protocol.Edit) => void} edit
 */

/** @type {Map<string, Chart>} */
const charts = new Map();
/** @type {Page.Moment | null} */
let moment = null;
let stamps = 0;
/** @type {Record<string, Protocol.Overlay>} */
let overlays = {};
/** @type {Actions} */
let actions;

/** @param {Element} element */
const sizeOf = (element) => ({ width: element.clientWidth, height: element.clientHeight });

class Chart {
  /** @param {string} id @param {Protocol.Figure} figure */
  constructor(id, figure) {
    this.id = id;
    this.element = ofType(document.querySelector(`[data-chart="${id}"]`), HTMLElement);
    this.figure = this.plotted = figure;
    this.visible = true;
    this.marked = false;
    this.size = sizeOf(this.element);
    this.handle = figure.layout.meta.scored && new ScoreHandle(this, actions.edit);
    this.handle?.follow();
    sightings.observe(this.element);
    resizes.observe(this.element);
    this.drawn = this.whenPlotted(figure).then(() => this.listen());
    if (figure.layout.meta.picks) this.element.addEventListener("pointerdown", (event) => this.pressed(event));
  }

  /**
   * Plotly reports clicks on data alone, and covers the chart while the button is down.
   * @param {PointerEvent} down
   */
  pressed(down) {
    if (down.button !== 0 || closest(down.target, ".modebar")) return;
    /** @param {PointerEvent} up */
    const released = (up) => {
      const { left, top } = this.element.getBoundingClientRect();
      const layout = { ...this.layout, meta: this.figure.layout.meta };
      const changes = picked(layout, this.size, up.clientX - left, up.clientY - top);
      if (changes && Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < 4) actions.set(changes);
    };
    window.addEventListener("pointerup", released, { once: true });
  }

  /** @returns {Page.Plot | null} */
  get plot() {
    return this.element.querySelector(".js-plotly-plot");
  }

  measure() {
    this.size = sizeOf(this.element);
  }

  afterPlot() {
    this.measure();
    dimPlotted(this.element);
    fitTitles(this.element, this.layout.margin, this.size);
    this.handle?.follow();
    this.paintMarks();
  }

  listen() {
    this.plot?.on?.("plotly_afterplot", () => this.afterPlot());
    this.plot?.on?.("plotly_click", ({ points }) => points[0].customdata && actions.replay(points[0].customdata));
    this.plot?.on?.("plotly_relayout", (changes) => {
      const [from, to] = [0, 1].map((end) => changes[`xaxis.range[${end}]`]);
      if (this.figure.layout.meta.windowed && from !== undefined) actions.choose({ from, to });
    });
    this.afterPlot();
  }

  // Plotly's own layout has the ranges to which the user may have zoomed.
  get layout() {
    const own = this.plot?.layout;
    return own?.margin ? { ...this.figure.layout, ...own } : this.figure.layout;
  }

  /** @param {string} selector @param {(pen: Page.ChartPen) => void} painter */
  paint(selector, painter) {
    const pen = penFor(ofType(this.element.querySelector(selector), HTMLCanvasElement), this.layout, this.size);
    painter(pen);
    pen.done();
  }

  sketch() {
    if (!this.visible || this.figure === this.plotted) return;
    this.paint(".sketch", (pen) => {
      paintShades(pen, this.figure.layout);
      paintTraces(pen, this.figure.data);
    });
    this.handle?.follow();
    this.element.classList.add("sketching");
  }

  paintMarks() {
    const overlay = overlays[this.figure.layout.meta.overlay ?? ""];
    if (!this.visible || !(moment || overlay || this.marked)) return;
    this.marked = Boolean(moment || overlay);
    this.paint(".marks", (pen) => {
      if (moment) paintMarks(pen, this.figure, moment, moment.films[this.id]);
      if (overlay) paintOverlay(pen, this.figure, overlay);
    });
  }

  /** @param {Protocol.Figure} figure */
  whenPlotted({ layout }) {
    const plotted = () => (this.plot?.layout?.meta?.stamp ?? 0) >= (layout.meta.stamp ?? 0);
    return until(() => !this.element.isConnected || (this.plot?.layout?.meta && plotted()));
  }

  finish() {
    const { figure } = this;
    if (!this.visible || figure === this.plotted) return this.drawn;
    this.plotted = figure;
    figure.layout.meta.stamp = ++stamps;
    setProps(this.id, { figure });
    this.drawn = this.whenPlotted(figure).then(() => {
      if (this.figure === figure) this.element.classList.remove("sketching");
      else this.sketch();
    });
    return this.drawn;
  }
}

/** @param {Element} element */
const chartOf = (element) => [...charts.values()].find((chart) => chart.element === element);

// Charts out of sight cost nothing until they are scrolled to.
const sightings = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    const chart = chartOf(target);
    if (!chart) continue;
    chart.visible = isIntersecting;
    chart.finish();
    chart.paintMarks();
  }
});
const resizes = new ResizeObserver((entries) => {
  for (const { target } of entries) chartOf(target)?.measure();
});

/**
 * Takes charge of a new view's charts, which Dash has been given with these figures.
 * @param {Record<string, Protocol.Figure>} figures
 */
export function adoptCharts(figures) {
  charts.clear();
  sightings.disconnect();
  resizes.disconnect();
  for (const [id, figure] of Object.entries(figures)) charts.set(id, new Chart(id, figure));
}

/** @param {Record<string, Protocol.Figure>} figures @param {boolean} sketched Whether they are of one run alone. */
export function showCharts(figures, sketched = false) {
  for (const [id, chart] of charts) {
    if (!figures[id]) continue;
    if (sketched) figures[id].data.unshift(...chart.figure.data.filter((trace) => trace.meta?.lasting));
    chart.figure = figures[id];
    chart.sketch();
  }
  window.dispatchEvent(new Event("lab-sketched"));
}

export const chartsInSight = () => [...charts.values()].filter((chart) => chart.visible).map(({ id }) => id);

export const finishCharts = () => Promise.all([...charts.values()].map((chart) => chart.finish()));

/**
 * Null if no run is played.
 * @param {Page.Moment | null} now
 */
export function showMoment(now) {
  moment = now;
  for (const chart of charts.values()) chart.paintMarks();
}

/**
 * What the checks certify, by the name that a chart gives as `meta.overlay`.
 * @param {Record<string, Protocol.Overlay>} found
 */
export function showOverlays(found) {
  overlays = found;
  for (const chart of charts.values()) if (chart.figure.layout.meta.overlay) chart.paintMarks();
}

/** @param {Actions} onClicks */
export function watchCharts(onClicks) {
  actions = onClicks;
}
