// Pictures that change as a run plays: an energy curve, a heat map, a cloud of points or an outline.
import { outline } from "./sketch.mjs";

const sheet = document.createElement("canvas");

function curve(pen, { x, colour }, y) {
  outline(pen, { x, y });
  Object.assign(pen.context, { strokeStyle: colour, lineWidth: 2.2, lineJoin: "round" });
  pen.context.stroke();
}

function heat(pen, { x, y, colour }, depth) {
  Object.assign(sheet, { width: x.length, height: y.length });
  const image = new ImageData(x.length, y.length);
  const shade = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  depth.forEach((opacity, k) => image.data.set([...shade, opacity], 4 * k));
  sheet.getContext("2d").putImageData(image, 0, 0);
  const [across, up] = [(x[1] - x[0]) / 2, (y[1] - y[0]) / 2];
  const [left, top] = [pen.x(x[0] - across), pen.y(y.at(-1) + up)];
  pen.context.drawImage(sheet, left, top, pen.x(x.at(-1) + across) - left, pen.y(y[0] - up) - top);
}

function cloud({ context, x, y }, { colour }, points) {
  Object.assign(context, { fillStyle: colour, globalAlpha: 0.5 });
  for (let k = 0; k < points.length; k += 2) context.fillRect(x(points[k]) - 1.5, y(points[k + 1]) - 1.5, 3, 3);
  context.globalAlpha = 1;
}

function path(pen, { colour, dashed }, points) {
  const [x, y] = [0, 1].map((first) => points.filter((_, k) => k % 2 === first));
  pen.context.setLineDash(dashed ? [5, 4] : []);
  curve(pen, { x, colour }, y);
  pen.context.setLineDash([]);
}

const PAINTERS = { curve, heat, cloud, path };

export function paintFilm(pen, film, time) {
  const { times, frames } = film;
  const frame = Math.max(times.findLastIndex((start) => start <= time + 1e-6), 0);
  const size = frames.length / times.length;
  PAINTERS[film.kind](pen, film, frames.subarray(frame * size, (frame + 1) * size));
}
