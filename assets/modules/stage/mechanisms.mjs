// Plants made of rods, springs and masses.
import { clamp, grip, reach } from "./pen.mjs";

/** @import { Pen } from "./pen.mjs" */

/** @param {Pen} pen @param {Page.Pose} pose @param {1 | -1} upward */
function swing(pen, { bodies, inputs }, upward) {
  const { muted, grid, surface } = pen.theme;
  const [x, y] = [pen.width / 2, pen.height / 2];
  const length = Math.min(x, y) - 21;
  pen.circle(x, y, length);
  pen.stroke(grid, 1.5);
  pen.line([[x, y], [x, y - upward * (length + 12)]], muted, 1, 0.4);
  pen.trace([[x, y], [x - 12, y + upward * 18], [x + 12, y + upward * 18]]);
  pen.fill(muted, 0.35);
  /** @param {number} angle @returns {Page.Point} */
  const bob = (angle) => [x + length * Math.sin(angle), y - upward * length * Math.cos(angle)];
  for (const body of bodies) {
    const end = bob(body.x[0]);
    pen.line([[x, y], end], body.colour, body.ghost ? 2 : 3, body.ghost ? 0.7 * body.opacity : 1);
    pen.ball(...end, 9, body);
  }
  pen.circle(x, y, 3.5);
  pen.fill(surface);
  pen.stroke(muted, 2);
  if (inputs.length) {
    pen.arrow(x, y + 34, clamp(30 * inputs[0], -length, length), muted);
    pen.text("torque", x, y + 54);
  }
  return [grip(0, bob, ([across, down]) => Math.atan2(across - x, upward * (y - down)))];
}

/** @param {Pen} pen @param {Page.Pose} pose */
export const pendulum = (pen, pose) => swing(pen, pose, -1);
/** @param {Pen} pen @param {Page.Pose} pose */
export const invertedPendulum = (pen, pose) => swing(pen, pose, 1);

/** @param {number} from @param {number} to @param {number} y @param {number} size @returns {Page.Point[]} */
function coil(from, to, y, size) {
  /** @type {Page.Point[]} */
  const turns = Array.from({ length: 14 }, (_, k) => [
    from + 8 + ((to - from - 16) * (k + 0.5)) / 14,
    y + (k % 2 ? size : -size),
  ]);
  return [[from, y], [from + 8, y], ...turns, [to - 8, y], [to, y]];
}

/**
 * One lane for each body. The arrow is its velocity.
 * @param {Pen} pen @param {Page.Pose} pose @param {number} position @param {number} velocity
 */
function cart(pen, pose, position, velocity) {
  const { muted, grid } = pen.theme;
  const [wall, rest, bottom] = [14, 0.56 * pen.width, pen.height - 24];
  const lane = (bottom - 6) / pose.count;
  const size = Math.min(0.36 * lane, 19);
  const scale = (0.3 * pen.width) / reach(pose, position);
  pen.line([[rest, 6], [rest, bottom]], grid);
  pen.line([[wall, 6], [wall, bottom]], muted, 4, 0.6);
  pen.text("arrows: velocity", rest, pen.height - 7);
  /** @param {number} value @param {number} place @returns {Page.Point} */
  const mass = (value, place) => [
    clamp(rest + scale * value, wall + size + 20, pen.width - size - 2),
    6 + lane * (place + 0.5),
  ];
  for (const body of pose.bodies) {
    const [x, y] = mass(body.x[position], body.place);
    if (!body.ghost) pen.line([[x, y], [x, bottom]], body.colour, 1, 0.5);
    pen.line(coil(wall, x - size, y, size / 2.4), body.colour, 1.6, 0.8 * body.opacity);
    pen.context.beginPath();
    pen.context.roundRect(x - size, y - size, 2 * size, 2 * size, 5);
    pen.paint(body);
    const speed = clamp((36 * body.x[velocity]) / reach(pose, velocity), -60, 60);
    pen.arrow(x + Math.sign(speed) * size, speed < 0 ? y - 0.8 * size : y, speed, body.colour);
  }
  return [grip(position, mass, ([across]) => (across - rest) / scale)];
}

/** @param {Pen} pen @param {Page.Pose} pose */
export const spring = (pen, pose) => cart(pen, pose, 0, 1);
/** @param {Pen} pen @param {Page.Pose} pose */
export const oscillator = (pen, pose) => cart(pen, pose, 1, 0);

/** @param {Pen} pen @param {Page.Pose} pose */
export function joint(pen, pose) {
  const { muted, grid } = pen.theme;
  const zoom = [20, 10, 5, 2].find((factor) => factor * reach(pose, 0, 2) < 0.5) ?? 1;
  const [motor, link, y] = [0.25 * pen.width, 0.68 * pen.width, 0.3 * pen.height];
  const [radius, length] = [0.22 * pen.height, 0.5 * pen.height];
  /** @param {number} x @param {number} size @param {number} angle @returns {Page.Point} */
  const tip = (x, size, angle) => [x + size * Math.sin(zoom * angle), y + size * Math.cos(zoom * angle)];
  pen.circle(motor, y, radius);
  pen.fill(grid, 0.6);
  pen.stroke(muted, 2);
  pen.line(coil(motor + radius, link, y, 7), muted);
  pen.line([[link, y], [link, y + length + 16]], grid);
  for (const body of pose.bodies) {
    const width = body.ghost ? 2 : 4;
    pen.line([[motor, y], tip(motor, radius + 5 * body.place, body.x[2])], body.colour, width, body.opacity);
    pen.line([[link, y], tip(link, length, body.x[0])], body.colour, width, body.opacity);
    pen.ball(...tip(link, length, body.x[0]), 9, body);
  }
  pen.text("motor", motor, y - 12);
  pen.text("link", link + 22, y - 6);
  if (zoom > 1) pen.text(`angles drawn ${zoom} times larger`, 4, pen.height - 7, "left");
  /** @param {number} state @param {number} x @param {number} size */
  const arm = (state, x, size) =>
    grip(state, (angle) => tip(x, size, angle), ([across, down]) => Math.atan2(across - x, down - y) / zoom);
  return [arm(0, link, length), arm(2, motor, radius)];
}
