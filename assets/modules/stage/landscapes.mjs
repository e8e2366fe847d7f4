// Plants shown as a point that moves on a curve, in space, or along gauges.
import { clamp, grip, reach, short } from "./pen.mjs";

/** @import { Pen } from "./pen.mjs" */

/** @param {Pen} pen @param {Page.Pose} pose @param {[number, number]} span @param {(x: number) => number} height */
function terrain(pen, { bodies }, [low, high], height) {
  const xs = Array.from({ length: 81 }, (_, k) => low + ((high - low) * k) / 80);
  const [bottom, top] = [Math.min(...xs.map(height)), Math.max(...xs.map(height))];
  /** @param {number} x @returns {Page.Point} */
  const place = (x) => [
    20 + ((x - low) / (high - low)) * (pen.width - 40),
    pen.height - 30 - ((height(x) - bottom) / (top - bottom || 1)) * (pen.height - 70),
  ];
  pen.trace([[20, pen.height - 20], ...xs.map(place), [pen.width - 20, pen.height - 20]]);
  pen.fill(pen.theme.grid, 0.7);
  pen.line(xs.map(place), pen.theme.muted, 2);
  for (const x of [low, (low + high) / 2, high]) pen.text(short(x), place(x)[0], pen.height - 5);
  /** @param {number} value @returns {Page.Point} */
  function resting(value) {
    const [x, y] = place(clamp(value, low, high));
    return [x, y - 9];
  }
  for (const body of bodies) pen.ball(...resting(body.x[0]), 8, body);
  return [grip(0, resting, ([across]) => low + clamp((across - 20) / (pen.width - 40), 0, 1) * (high - low))];
}

/** @param {Pen} pen @param {Page.Pose} pose */
export const well = (pen, pose) => terrain(pen, pose, [-1.7, 1.7], (x) => x ** 4 / 4 - x ** 2 / 2);

/** @param {Pen} pen @param {Page.Pose} pose */
export function hill(pen, pose) {
  const end = Number((1.2 * reach(pose, 0)).toPrecision(2));
  return terrain(pen, pose, [-end, end], (x) => -Math.sign(pose.parameters.a ?? 1) * x * x);
}

/** @param {Pen} pen @param {Page.Pose} pose */
export function attractor(pen, { bodies, box, index }) {
  /** @param {number} value @param {number} k */
  const unit = (value, k) => (value - box[k][0]) / (box[k][1] - box[k][0]) - 0.5;
  /** @param {number[]} x @returns {Page.Point} */
  const place = (x) => [
    pen.width * (0.5 + 0.62 * unit(x[0], 0) + 0.22 * unit(x[1], 1)),
    pen.height * (0.5 - 0.96 * unit(x[2], 2) + 0.1 * unit(x[1], 1)),
  ];
  /** @param {Page.Numbers[]} path @param {number} from @param {number} [to] */
  const points = (path, from, to) =>
    Array.from(path[0].subarray(from, to), (_, k) => place(path.map((values) => values[from + k])));
  if (bodies.length) pen.line(points(bodies[bodies.length - 1].path, 0), pen.theme.muted, 1, 0.3);
  const now = Math.floor(index) + 1;
  for (const body of bodies) {
    pen.line([...points(body.path, Math.max(now - 30, 0), now), place(body.x)], body.colour, 2, 0.8 * body.opacity);
    pen.ball(...place(body.x), 4, body);
  }
  /** The second state, which is the depth, stays. @param {number[]} x @param {Page.Point} to */
  function moved(x, [across, down]) {
    const [left, top] = place(x);
    return x
      .with(0, x[0] + ((across - left) / (0.62 * pen.width)) * (box[0][1] - box[0][0]))
      .with(2, x[2] - ((down - top) / (0.96 * pen.height)) * (box[2][1] - box[2][0]));
  }
  return [{ state: 0, at: place, moved }];
}

/** @param {Pen} pen @param {Page.Pose} pose */
export function gauges(pen, { bodies, box, labels }) {
  const row = Math.min(pen.height / box.length, 70);
  const [left, right] = [Math.min(0.3 * pen.width, 110), pen.width - 22];
  return box.map(([low, high], k) => {
    const y = pen.height / 2 + row * (k + 0.5 - box.length / 2);
    pen.line([[left, y], [right, y]], pen.theme.grid, 5);
    pen.text(labels[k].slice(-15), left - 14, y + 4, "right");
    if (row > 40) for (const [end, x] of [[low, left], [high, right]]) pen.text(short(end), x, y + 22);
    /** @param {number} value @returns {Page.Point} */
    const needle = (value) => [left + clamp((value - low) / (high - low), -0.04, 1.04) * (right - left), y];
    for (const body of bodies) pen.ball(...needle(body.x[k]), Math.min(row / 6, 5), body);
    return grip(k, needle, ([across]) => low + clamp((across - left) / (right - left), 0, 1) * (high - low));
  });
}
