// Pictures that change as a run plays: an energy curve, a heat map, a cloud of points or an outline.
import { numbers } from "./arrays.mjs";
import { present } from "./dom.mjs";
import { outline } from "./sketch.mjs";

/** @typedef {(pen: Page.ChartPen, film: Protocol.Film, picture: Page.Numbers) => void} Painter */

const sheet = document.createElement("canvas");

/** @param {Page.ChartPen} pen @param {Page.Numbers} x @param {Page.Numbers} y @param {string} colour */
function stroke(pen, x, y, colour) {
  outline(pen, { x, y });
  Object.assign(pen.context, { strokeStyle: colour, lineWidth: 2.2, lineJoin: "round" });
  pen.context.stroke();
}

/** @type {Painter} */
function curve(pen, { x, colour }, heights) {
  stroke(pen, numbers(present(x)), heights, colour);
}

/** @type {Painter} */
function heat(pen, film, depth) {
  const [x, y] = [film.x, film.y].map((ticks) => numbers(present(ticks)));
  Object.assign(sheet, { width: x.length, height: y.length });
  const image = new ImageData(x.length, y.length);
  const shade = [1, 3, 5].map((at) => parseInt(film.colour.slice(at, at + 2), 16));
  depth.forEach((opacity, k) => image.data.set([...shade, opacity], 4 * k));
  present(sheet.getContext("2d")).putImageData(image, 0, 0);
  const [across, up] = [(x[1] - x[0]) / 2, (y[1] - y[0]) / 2];
  const [left, top] = [pen.x(x[0] - across), pen.y(y[y.length - 1] + up)];
  pen.context.drawImage(sheet, left, top, pen.x(x[x.length - 1] + across) - left, pen.y(y[0] - up) - top);
}

/** @type {Painter} */
function cloud({ context, x, y }, { colour }, points) {
  Object.assign(context, { fillStyle: colour, globalAlpha: 0.5 });
  for (let k = 0; k < points.length; k += 2) context.fillRect(x(points[k]) - 1.5, y(points[k + 1]) - 1.5, 3, 3);
  context.globalAlpha = 1;
}

/** @type {Painter} */
function path(pen, { colour, dashed }, points) {
  const [x, y] = [0, 1].map((first) => points.filter((_, k) => k % 2 === first));
  pen.context.setLineDash(dashed ? [5, 4] : []);
  stroke(pen, x, y, colour);
  pen.context.setLineDash([]);
}

const PAINTERS = { curve, heat, cloud, path };

/** @param {Page.ChartPen} pen @param {Protocol.Film} film @param {number} time */
export function paintFilm(pen, film, time) {
  const [times, frames] = [film.times, film.frames].map(numbers);
  const frame = Math.max(times.findLastIndex((start) => start <= time + 1e-6), 0);
  const size = frames.length / times.length;
  PAINTERS[film.kind](pen, film, frames.subarray(frame * size, (frame + 1) * size));
}
