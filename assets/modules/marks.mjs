// What moves over a chart as a run plays: the time cursor, and a dot on each followed trace.
import { between, numbers } from "./arrays.mjs";
import { present } from "./dom.mjs";
import { paintFilm } from "./films.mjs";
import { outline, paintTraces } from "./sketch.mjs";

const TRAIL = 0.025;

/** @param {string} colour */
const opaque = (colour) => colour.replace(/^rgba(.*),[^,]*\)$/, "rgb$1)");

/**
 * @param {Page.ChartPen} pen
 * @param {Protocol.Figure} figure
 * @param {Page.Moment} moment
 * @param {Protocol.Film[]} films
 */
export function paintMarks(pen, figure, { index, time }, films = []) {
  const { context } = pen;
  const { meta, font, paper_bgcolor: paper } = figure.layout;
  for (const film of films) paintFilm(pen, film, time);
  if (meta.timed) {
    context.fillStyle = present(font.color);
    context.fillRect(pen.x(time) - 0.5, pen.top, 1, pen.bottom - pen.top);
  }
  for (const trace of figure.data.filter((candidate) => candidate.meta?.follow)) {
    const colour = opaque(present(trace.line).color);
    const radius = trace.meta?.radius;
    const at = radius ? Math.floor(index) : index;
    const [x, y] = [pen.x(between(trace.x, at)), pen.y(between(trace.y, at))];
    if (!meta.timed && !radius) {
      const last = Math.floor(index);
      outline(pen, trace, Math.max(0, last - Math.ceil(TRAIL * numbers(trace.x).length)), last + 1);
      context.lineTo(x, y);
      Object.assign(context, { strokeStyle: colour, lineWidth: 2.5, lineJoin: "round" });
      context.stroke();
    }
    context.beginPath();
    context.arc(x, y, radius ?? (meta.timed ? 4 : 5), 0, 2 * Math.PI);
    Object.assign(context, { fillStyle: colour, strokeStyle: paper, lineWidth: 1.5 });
    context.fill();
    context.stroke();
  }
}

/** @param {Page.ChartPen} pen @param {Protocol.Figure} figure @param {Protocol.Overlay} overlay */
export function paintOverlay(pen, { layout }, { traces, note }) {
  const { context } = pen;
  const [left, top] = [layout.margin.l + 4, pen.top + 12];
  paintTraces(pen, traces);
  Object.assign(context, { font: `12px ${layout.font.family}`, fillStyle: layout.font.color });
  Object.assign(context, { strokeStyle: layout.paper_bgcolor, lineWidth: 4, lineJoin: "round" });
  context.strokeText(note, left, top);
  context.fillText(note, left, top);
}
