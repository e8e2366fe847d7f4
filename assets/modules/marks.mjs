// What moves over a chart as a run plays: the time cursor, and a dot on each followed trace.
import { between, numbers } from "./arrays.mjs";
import { present } from "./dom.mjs";
import { paintFilm } from "./films.mjs";
import { paintLabels } from "./labels.mjs";
import { opacityOf } from "./singling.mjs";
import { outline, paintTraces } from "./sketch.mjs";

const TRAIL = 0.15;
const SHADES = 8;

/** @param {string} colour */
const opaque = (colour) => colour.replace(/^rgba(.*),[^,]*\)$/, "rgb$1)");

/** A trace's name is escaped for Plotly. @param {string} name */
const unescaped = (name) => name.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

/**
 * The recent past, fading with its age.
 * @param {Page.ChartPen} pen @param {Protocol.Trace} trace @param {number} index @param {string} colour @param {number} opacity
 */
function paintTrail(pen, trace, index, colour, opacity) {
  const { context } = pen;
  const stretch = Math.ceil((TRAIL * numbers(trace.x).length) / SHADES);
  Object.assign(context, { strokeStyle: colour, lineWidth: 2.2, lineJoin: "round" });
  for (let shade = 0, last = Math.floor(index); shade < SHADES && last >= 0; shade++, last -= stretch) {
    outline(pen, trace, Math.max(0, last - stretch), last + 1);
    if (!shade) context.lineTo(pen.x(between(trace.x, index)), pen.y(between(trace.y, index)));
    context.globalAlpha = opacity * (1 - shade / SHADES);
    context.stroke();
  }
}

/**
 * Over time a name stands still, at the end of its line. Elsewhere it goes with its dot.
 * @param {Page.ChartPen} pen @param {Protocol.Trace} trace @param {boolean} timed @param {number} x @param {number} y
 */
const labelPlace = (pen, trace, timed, x, y) =>
  timed ? { x: pen.right + 14, y: pen.y(numbers(trace.y).at(-1) ?? NaN) - 14 } : { x, y };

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
  const labels = [];
  for (const trace of figure.data.filter((candidate) => candidate.meta?.follow)) {
    const colour = opaque(present(trace.line).color);
    const radius = trace.meta?.radius;
    const at = radius ? Math.floor(index) : index;
    const [x, y] = [pen.x(between(trace.x, at)), pen.y(between(trace.y, at))];
    const opacity = opacityOf(trace.meta?.owner);
    if (!meta.timed && !radius) paintTrail(pen, trace, index, colour, opacity);
    if (trace.name) labels.push({ text: unescaped(trace.name), ...labelPlace(pen, trace, meta.timed, x, y), colour, opacity });
    context.globalAlpha = opacity;
    context.beginPath();
    context.arc(x, y, radius ?? (meta.timed ? 4 : 5), 0, 2 * Math.PI);
    Object.assign(context, { fillStyle: colour, strokeStyle: paper, lineWidth: 1.5 });
    context.fill();
    context.stroke();
  }
  context.globalAlpha = 1;
  if (labels.length > 1) paintLabels(context, labels, pen, paper);
}

/** @param {Page.ChartPen} pen @param {Protocol.Figure} figure @param {Protocol.Overlay} overlay */
export function paintOverlay(pen, { layout }, { traces, note }) {
  const { context } = pen;
  const size = present(layout.font.size);
  const [left, top] = [layout.margin.l + 4, pen.top + size];
  paintTraces(pen, traces);
  Object.assign(context, { font: `${size}px ${layout.font.family}`, fillStyle: layout.font.color });
  Object.assign(context, { strokeStyle: layout.paper_bgcolor, lineWidth: 4, lineJoin: "round" });
  // The first line is left to the name of a shaded time.
  const skipped = layout.shapes?.length ? 1 : 0;
  const width = context.canvas.clientWidth - layout.margin.r - left;
  for (const [index, line] of wrapped(context, note, width).entries()) {
    const y = top + 1.25 * size * (skipped + index);
    context.strokeText(line, left, y);
    context.fillText(line, left, y);
  }
}

/** @param {CanvasRenderingContext2D} context @param {string} text @param {number} width */
function wrapped(context, text, width) {
  const [first, ...words] = text.split(" ");
  const lines = [first];
  for (const word of words) {
    const longer = `${lines.at(-1)} ${word}`;
    if (context.measureText(longer).width > width) lines.push(word);
    else lines[lines.length - 1] = longer;
  }
  return lines;
}
