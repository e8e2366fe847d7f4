// The plant and one estimator as blocks, with the present value and the recent past on each wire.
import { numbers } from "../arrays.mjs";
import { short } from "./pen.mjs";

/** @import { Pen } from "./pen.mjs" */

const HALF_HEIGHT = 17;
const RECENT = 0.25;

/** @param {Pen} pen @param {Page.Point[]} points @param {string} colour */
function wire(pen, points, colour) {
  const [[fromX, fromY], [x, y]] = points.slice(-2);
  const [dx, dy] = [Math.sign(x - fromX), Math.sign(y - fromY)];
  pen.line(points, colour);
  pen.trace([[x, y], [x - 7 * dx - 4 * dy, y - 7 * dy - 4 * dx], [x - 7 * dx + 4 * dy, y - 7 * dy + 4 * dx]]);
  pen.fill(colour);
}

/** @param {Pen} pen @param {Page.Point} centre @param {number} half @param {string} text @param {string} colour */
function block(pen, [x, y], half, text, colour) {
  pen.context.beginPath();
  pen.context.roundRect(x - half, y - HALF_HEIGHT, 2 * half, 2 * HALF_HEIGHT, 6);
  pen.fill(colour, 0.1);
  pen.stroke(colour, 1.5);
  pen.text(text, x, y + 4, "center", pen.theme.text);
}

/**
 * A name, its value, and under them a trace of its recent past.
 * @param {Pen} pen @param {Protocol.Wire} signal @param {number} index @param {Page.Point} top @param {string} colour
 */
function readout(pen, { label, values: packed }, index, [x, y], colour) {
  const values = numbers(packed);
  const [now, count] = [Math.floor(index), Math.ceil(RECENT * values.length)];
  const past = Array.from(values.subarray(Math.max(0, now - count), now + 1));
  const known = past.filter(Number.isFinite);
  const [low, high, half] = [Math.min(...known), Math.max(...known), Math.min(34, pen.width / 14)];
  pen.text(label, x, y);
  pen.text(Number.isFinite(values[now]) ? short(values[now]) : "none", x, y + 15, "center", pen.theme.text);
  /** @type {Page.Point[]} */
  const points = past.map((value, k) => [
    x + half - (2 * half * (past.length - 1 - k)) / count,
    y + 38 - 16 * (high > low ? (value - low) / (high - low) : 0.5),
  ]);
  pen.line(points, colour, 1.2);
}

/** @param {Pen} pen @param {Protocol.Diagram} diagram @param {number} index */
export function drawDiagram(pen, { label, colour, source, fedBack, wires }, index) {
  const { text, muted } = pen.theme;
  const half = Math.min(44, pen.width / 11);
  const [input, first, second, sum] = [0.1, 0.34, 0.64, 0.9].map((share) => share * pen.width);
  const [top, bottom] = [64, pen.height - 22];
  const middle = bottom - 68;
  const tap = (first + second) / 2;

  block(pen, [first, top], half, "Plant", text);
  block(pen, [second, top], half, "Sensor", text);
  pen.text("noise", first, top - 42);
  pen.text("noise, fault", second, top - 42);
  for (const x of [first, second]) wire(pen, [[x, top - 37], [x, top - HALF_HEIGHT]], muted);
  wire(pen, [[first + half, top], [second - half, top]], text);
  wire(pen, [[second + half, top], [sum, top], [sum, middle - 11]], text);

  block(pen, [first, middle], half, "Model", colour);
  block(pen, [second, middle], half, "Output", colour);
  block(pen, [second, bottom], half, `${wires.gain.label} ${short(numbers(wires.gain.values)[Math.floor(index)])}`, colour);
  wire(pen, [[first + half, middle], [second - half, middle]], colour);
  wire(pen, [[second + half, middle], [sum - 11, middle]], colour);
  wire(pen, [[sum, middle + 11], [sum, bottom], [second + half, bottom]], colour);
  wire(pen, [[second - half, bottom], [first, bottom], [first, middle + HALF_HEIGHT]], colour);
  pen.circle(sum, middle, 11);
  pen.stroke(colour, 1.5);
  pen.text("+", sum + 10, middle - 16);
  pen.text("−", sum - 20, middle + 15);
  pen.text("correction", tap, bottom - 6);
  pen.text(label.slice(0, 18), first - 8, bottom + 4, "right", colour);

  if (wires.input) {
    const fork = (input + first) / 2;
    block(pen, [input, top], 0.9 * half, source, text);
    wire(pen, [[input + 0.9 * half, top], [first - half, top]], text);
    wire(pen, [[fork, top], [fork, middle], [first - half, middle]], text);
    readout(pen, wires.input, index, [fork, top - 50], text);
  }
  if (fedBack) {
    const below = middle + 34;
    wire(pen, [[tap, middle], [tap, below], [input, below], [input, top + HALF_HEIGHT]], colour);
  }
  const outer = (second + half + sum) / 2;
  readout(pen, wires.state, index, [tap, top - 50], text);
  readout(pen, wires.reading, index, [outer, top - 50], text);
  readout(pen, wires.estimate, index, [tap, middle - 50], colour);
  readout(pen, wires.expected, index, [outer - 6, middle - 50], colour);
  readout(pen, wires.residual, index, [outer - 6, bottom - 46], colour);
}
