// The few shapes from which the drawings are made, in CSS pixels.
import { present } from "../dom.mjs";
import { labelFont } from "../labels.mjs";

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/** @param {number} value */
export const short = (value) => String(Number(value.toPrecision(3))).replace("-", "−");

export class Pen {
  /** @param {HTMLCanvasElement} canvas @param {Protocol.StageColours} theme */
  constructor(canvas, theme) {
    const ratio = window.devicePixelRatio;
    this.theme = theme;
    this.font = labelFont().font;
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * ratio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.context = present(canvas.getContext("2d"));
    this.context.setTransform(ratio, 0, 0, ratio, 0, 0);
    this.context.clearRect(0, 0, this.width, this.height);
    Object.assign(this.context, { lineCap: "round", lineJoin: "round" });
  }

  /** @param {Page.Point[]} points */
  trace(points) {
    this.context.beginPath();
    for (const point of points) this.context.lineTo(...point);
  }

  /** @param {string} strokeStyle @param {number} lineWidth */
  stroke(strokeStyle, lineWidth, globalAlpha = 1) {
    Object.assign(this.context, { strokeStyle, lineWidth, globalAlpha });
    this.context.stroke();
  }

  /** @param {string} fillStyle */
  fill(fillStyle, globalAlpha = 1) {
    Object.assign(this.context, { fillStyle, globalAlpha });
    this.context.fill();
  }

  /** @param {Page.Point[]} points @param {string} colour */
  line(points, colour, width = 1.5, opacity = 1) {
    this.trace(points);
    this.stroke(colour, width, opacity);
  }

  /** @param {number} x @param {number} y @param {number} radius */
  circle(x, y, radius) {
    this.context.beginPath();
    this.context.arc(x, y, Math.max(radius, 0), 0, 2 * Math.PI);
  }

  /**
   * Paints the current path as the plant, which is solid, or as a ghost.
   * @param {Page.PosedBody} body
   */
  paint({ colour, ghost, opacity }) {
    this.fill(colour, ghost ? 0.2 * opacity : 1);
    if (ghost) this.stroke(colour, 2, opacity);
  }

  /**
   * Ghosts are larger than the plant, so that a perfect estimate still shows.
   * @param {number} x @param {number} y @param {number} radius @param {Page.PosedBody} body
   */
  ball(x, y, radius, body) {
    this.circle(x, y, radius + 2.5 * Math.min(body.place, 4));
    this.paint(body);
  }

  /** A reading. @param {number} x @param {number} y */
  diamond(x, y) {
    this.trace([[x, y - 6], [x + 5, y], [x, y + 6], [x - 5, y], [x, y - 6]]);
    this.fill(this.theme.surface);
    this.stroke(this.theme.text, 1.5);
  }

  /** Something to drag. @param {number} x @param {number} y */
  ring(x, y) {
    this.circle(x, y, 10);
    this.context.setLineDash([3, 4]);
    this.stroke(this.theme.muted, 2);
    this.context.setLineDash([]);
  }

  /** @param {number} x @param {number} y @param {number} length @param {string} colour */
  arrow(x, y, length, colour) {
    if (!(Math.abs(length) > 3)) return;
    const [tip, back] = [x + length, x + length - 5 * Math.sign(length)];
    this.line([[x, y], [tip, y], [back, y - 4], [tip, y], [back, y + 4]], colour, 2);
  }

  /** @param {string} text @param {number} x @param {number} y @param {CanvasTextAlign} textAlign */
  text(text, x, y, textAlign = "center", fillStyle = this.theme.muted) {
    Object.assign(this.context, { font: this.font, textAlign, fillStyle, globalAlpha: 1 });
    this.context.fillText(text, x, y);
  }
}

/**
 * The largest size that the true plant reaches in these states.
 * @param {Page.Pose} pose @param {number[]} states
 */
export function reach({ bodies }, ...states) {
  const path = bodies.at(-1)?.path ?? [];
  let most = 0;
  for (const k of states) for (const x of path[k] ?? []) most = Math.max(most, Math.abs(x) || 0);
  return most || 1e-9;
}

/**
 * For a state that is drawn as a place, and read back from one.
 * @param {number} state
 * @param {(value: number, place: number) => Page.Point} where `place` is that of the body.
 * @param {(to: Page.Point) => number} valueAt
 * @returns {Page.Grip}
 */
export const grip = (state, where, valueAt) => ({
  state,
  at: (x, place) => where(x[state], place),
  moved: (x, to) => x.with(state, valueAt(to)),
});
