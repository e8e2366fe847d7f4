// The few shapes from which the drawings are made, in CSS pixels.
import { present } from "../dom.mjs";

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

export class Pen {
  /** @param {HTMLCanvasElement} canvas @param {Protocol.StageColours} theme */
  constructor(canvas, theme) {
    const ratio = window.devicePixelRatio;
    this.theme = theme;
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
  paint({ colour, ghost }) {
    this.fill(colour, ghost ? 0.2 : 1);
    if (ghost) this.stroke(colour, 2);
  }

  /**
   * Ghosts are larger than the plant, so that a perfect estimate still shows.
   * @param {number} x @param {number} y @param {number} radius @param {Page.PosedBody} body
   */
  ball(x, y, radius, body) {
    this.circle(x, y, radius + 2.5 * Math.min(body.place, 4));
    this.paint(body);
  }

  /** @param {number} x @param {number} y @param {number} length @param {string} colour */
  arrow(x, y, length, colour) {
    if (!(Math.abs(length) > 3)) return;
    const [tip, back] = [x + length, x + length - 5 * Math.sign(length)];
    this.line([[x, y], [tip, y], [back, y - 4], [tip, y], [back, y + 4]], colour, 2);
  }

  /** @param {string} text @param {number} x @param {number} y @param {CanvasTextAlign} textAlign */
  text(text, x, y, textAlign = "center") {
    const font = `12px ${getComputedStyle(document.body).fontFamily}`;
    Object.assign(this.context, { font, textAlign, fillStyle: this.theme.muted, globalAlpha: 1 });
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
