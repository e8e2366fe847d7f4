// Draws the plant at one moment, with a ghost for each estimate.
import { between, numbers } from "../arrays.mjs";
import { attractor, gauges, hill, well } from "./landscapes.mjs";
import { invertedPendulum, joint, oscillator, pendulum, spring } from "./mechanisms.mjs";
import { Pen } from "./pen.mjs";

/**
 * Each drawing with the number of states that it needs.
 * @type {Map<string | null, [(pen: Pen, pose: Page.Pose) => void, number]>}
 */
const DRAWINGS = new Map([
  ["pendulum", [pendulum, 1]],
  ["inverted-pendulum", [invertedPendulum, 1]],
  ["spring", [spring, 2]],
  ["oscillator", [oscillator, 2]],
  ["joint", [joint, 3]],
  ["well", [well, 1]],
  ["hill", [hill, 1]],
  ["attractor", [attractor, 3]],
]);

/**
 * `index` counts the scene's samples, and may lie between two.
 * @param {HTMLCanvasElement} canvas @param {Protocol.Stage} stage @param {number} index
 */
export function drawStage(canvas, stage, index) {
  const [drawing, states] = DRAWINGS.get(stage.animation) ?? [gauges, 0];
  const bodies = stage.bodies
    .map((body, place) => {
      const path = body.path.map(numbers);
      return { ...body, path, place, x: path.map((values) => between(values, index)) };
    })
    .filter((body) => body.x.every(Number.isFinite))
    .toReversed();
  const inputs = stage.inputs.map((values) => between(values, index));
  const pose = { ...stage, bodies, inputs, index, count: stage.bodies.length };
  (stage.states.length >= states ? drawing : gauges)(new Pen(canvas, stage.theme), pose);
}
