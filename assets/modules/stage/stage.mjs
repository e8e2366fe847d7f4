// Draws the plant at one moment, with a ghost for each estimate.
import { attractor, gauges, hill, well } from "./landscapes.mjs";
import { invertedPendulum, joint, oscillator, pendulum, spring } from "./mechanisms.mjs";
import { Pen } from "./pen.mjs";

// Each drawing with the number of states that it needs.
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

function valueAt(values, index) {
  const below = Math.floor(index);
  const share = index - below;
  return share ? values[below] + share * (values[below + 1] - values[below]) : values[below];
}

/** `index` counts the scene's samples, and may lie between two. */
export function drawStage(canvas, scene, index) {
  const [drawing, states] = DRAWINGS.get(scene.animation) ?? [];
  const bodies = scene.bodies
    .map((body, place) => ({ ...body, place, x: body.path.map((values) => valueAt(values, index)) }))
    .filter((body) => body.x.every(Number.isFinite))
    .reverse();
  const inputs = scene.inputs.map((values) => valueAt(values, index));
  const moment = { ...scene, bodies, inputs, index, count: scene.bodies.length };
  (scene.states.length >= states ? drawing : gauges)(new Pen(canvas, scene.theme), moment);
}
