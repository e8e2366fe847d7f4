// A chart is sketched while a control moves, and drawn by Plotly once things are at rest.
import { paintMarks, paintOverlay } from "./marks.mjs";
import { picked } from "./picking.mjs";
import { setProps, until } from "./regions.mjs";
import { paintTraces, penFor } from "./sketch.mjs";

const charts = new Map();
let moment = null;
let stamps = 0;
let overlays = {};
let actions = {};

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
    if (figure.layout.meta.picks) this.element.addEventListener("pointerdown", (event) => this.pressed(event));
  }

  // Plotly reports clicks on data alone, and covers the chart while the button is down.
  pressed(down) {
    if (down.button !== 0 || down.target.closest(".modebar")) return;
    const released = (up) => {
      const { left, top } = this.element.getBoundingClientRect();
      const layout = { ...this.layout, meta: this.figure.layout.meta };
      const changes = picked(layout, this.size, up.clientX - left, up.clientY - top);
      if (changes && Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < 4) actions.set(changes);
    };
    window.addEventListener("pointerup", released, { once: true });
  }

  get plot() {
    return this.element.querySelector(".js-plotly-plot");
  }

  measure() {
    this.size = { width: this.element.clientWidth, height: this.element.clientHeight };
  }

  listen() {
    this.plot?.on?.("plotly_afterplot", () => this.paintMarks());
    this.plot?.on?.("plotly_click", ({ points }) => points[0].customdata && actions.replay(points[0].customdata));
    this.plot?.on?.("plotly_relayout", (changes) => {
      const [from, to] = [0, 1].map((end) => changes[`xaxis.range[${end}]`]);
      if (this.figure.layout.meta.windowed && from !== undefined) actions.choose({ from, to });
    });
    this.paintMarks();
  }

  // Plotly's own layout has the ranges to which the user may have zoomed.
  get layout() {
    return this.plot?.layout?.margin ? this.plot.layout : this.figure.layout;
  }

  paint(selector, painter) {
    const pen = penFor(this.element.querySelector(selector), this.layout, this.size);
    painter(pen);
    pen.done();
  }

  sketch() {
    if (!this.visible || this.figure === this.plotted) return;
    this.paint(".sketch", (pen) => paintTraces(pen, this.figure.data));
    this.element.classList.add("sketching");
  }

  paintMarks() {
    const overlay = overlays[this.figure.layout.meta.overlay];
    if (!this.visible || !(moment || overlay || this.marked)) return;
    this.marked = Boolean(moment || overlay);
    this.paint(".marks", (pen) => {
      if (moment) paintMarks(pen, this.figure, moment, moment.films[this.id]);
      if (overlay) paintOverlay(pen, this.figure, overlay);
    });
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

export const chartsInSight = () => [...charts.values()].filter((chart) => chart.visible).map(({ id }) => id);

export const finishCharts = () => Promise.all([...charts.values()].map((chart) => chart.finish()));

/** `{index, time}` of the run being played, or null. */
export function showMoment(now) {
  moment = now;
  for (const chart of charts.values()) chart.paintMarks();
}

/** What the checks certify, by the name that a chart gives as `meta.overlay`. */
export function showOverlays(found) {
  overlays = found;
  for (const chart of charts.values()) if (chart.figure.layout.meta.overlay) chart.paintMarks();
}

export function watchCharts(onClicks) {
  actions = onClicks;
}
