// A chart is sketched while a control moves, and drawn by Plotly once things are at rest.
import { paintMarks } from "./marks.mjs";
import { setProps, until } from "./regions.mjs";
import { paintTraces, penFor } from "./sketch.mjs";

const charts = new Map();
let moment = null;
let stamps = 0;
let replay = () => {};

class Chart {
  constructor(id, figure) {
    this.id = id;
    this.element = document.querySelector(`[data-chart="${id}"]`);
    this.figure = this.plotted = figure;
    this.visible = true;
    this.measure();
    sightings.observe(this.element);
    resizes.observe(this.element);
    this.drawn = this.whenPlotted(figure).then(() => this.listen());
  }

  get plot() {
    return this.element.querySelector(".js-plotly-plot");
  }

  measure() {
    this.size = { width: this.element.clientWidth, height: this.element.clientHeight };
  }

  listen() {
    this.plot?.on?.("plotly_afterplot", () => this.paintMarks());
    this.plot?.on?.("plotly_click", ({ points }) => points[0].customdata && replay(points[0].customdata));
    this.paintMarks();
  }

  // Plotly's own layout has the ranges to which the user may have zoomed.
  paint(selector, painter) {
    const layout = this.plot?.layout?.margin ? this.plot.layout : this.figure.layout;
    const pen = penFor(this.element.querySelector(selector), layout, this.size);
    painter(pen);
    pen.done();
  }

  sketch() {
    if (!this.visible || this.figure === this.plotted) return;
    this.paint(".sketch", (pen) => paintTraces(pen, this.figure.data));
    this.element.classList.add("sketching");
  }

  paintMarks() {
    if (this.visible) this.paint(".marks", (pen) => moment && paintMarks(pen, this.figure, moment, moment.films[this.id]));
  }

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

/** Takes charge of a new view's charts, which Dash has been given with these figures. */
export function adoptCharts(figures) {
  charts.clear();
  sightings.disconnect();
  resizes.disconnect();
  for (const [id, figure] of Object.entries(figures)) charts.set(id, new Chart(id, figure));
}

export function showCharts(figures) {
  for (const [id, chart] of charts) {
    if (!figures[id]) continue;
    chart.figure = figures[id];
    chart.sketch();
  }
  window.dispatchEvent(new Event("lab-sketched"));
}

export const finishCharts = () => Promise.all([...charts.values()].map((chart) => chart.finish()));

/** `{index, time}` of the run being played, or null. */
export function showMoment(now) {
  moment = now;
  for (const chart of charts.values()) chart.paintMarks();
}

export function watchCharts(onRunClicked) {
  replay = onRunClicked;
}
