// Draws the plant at one moment, with a ghost for each estimate, the readings, and the start to drag.
import { between, numbers } from "../arrays.mjs";
import { paintLabels } from "../labels.mjs";
import { typeScale } from "../presenting.mjs";
import { opacityOf } from "../singling.mjs";
import { drawDiagram } from "./diagram.mjs";
import { attractor, gauges, hill, well } from "./landscapes.mjs";
import { invertedPendulum, joint, oscillator, pendulum, spring } from "./mechanisms.mjs";
import { Pen, clamp, short } from "./pen.mjs";

/**
 * Each drawing with the number of states that it needs. It returns where it puts them.
 * @type {Map<string | null, [(pen: Pen, pose: Page.Pose) => Page.Grip[], number]>}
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
const METER = 18;

/** @type {{ grips: Page.Grip[], start: number[] } | null} */
let shown = null;

/** The handles of the starting estimate, as they were last drawn. */
export function stageGrip() {
  if (!shown) return null;
  const { grips, start } = shown;
  return {
    places: grips.map((grip) => grip.at(start, 1)),
    /** @param {Page.Point} to @param {number} which */
    startAt: (to, which) =>
      grips[which].moved(start, to).map((value, k) => (value === start[k] ? value : Number(value.toPrecision(3)))),
  };
}

/** @param {Pen} pen @param {Protocol.SensorSignal} sensor @param {number} reading @param {number} y */
function meter(pen, { label, span: [low, high] }, reading, y) {
  const [left, right] = [84 * typeScale(), pen.width - 68 * typeScale()];
  pen.text(`reading ${label}`, 4, y + 4, "left");
  pen.line([[left, y], [right, y]], pen.theme.grid, 4);
  if (!Number.isFinite(reading)) return;
  pen.diamond(left + clamp((reading - low) / (high - low), 0, 1) * (right - left), y);
  pen.text(short(reading), pen.width - 6, y + 4, "right");
}

/**
 * `index` counts the scene's samples, and may lie between two.
 * @param {HTMLCanvasElement} canvas @param {Protocol.Stage} stage @param {number} index
 */
export function drawStage(canvas, stage, index) {
  const pen = new Pen(canvas, stage.theme);
  shown = null;
  if (stage.diagram) return drawDiagram(pen, stage.diagram, index);
  const [drawing, states] = DRAWINGS.get(stage.animation) ?? [gauges, 0];
  const bodies = stage.bodies
    .map((body, place) => {
      const path = body.path.map(numbers);
      const opacity = opacityOf(body.ghost ? body.label : undefined);
      return { ...body, path, place, opacity, x: path.map((values) => between(values, index)) };
    })
    .filter((body) => body.x.every(Number.isFinite))
    .toReversed();
  const row = METER * typeScale();
  const readings = stage.sensors.map(({ values }) => numbers(values)[Math.floor(index)]);
  stage.sensors.forEach((sensor, k) => meter(pen, sensor, readings[k], pen.height - row * (readings.length - k - 0.5)));
  pen.height -= row * readings.length;

  const inputs = stage.inputs.map((values) => between(values, index));
  const pose = { ...stage, bodies, inputs, index, count: stage.bodies.length };
  const grips = (stage.states.length >= states ? drawing : gauges)(pen, pose);
  const truth = bodies.find((body) => !body.ghost);
  stage.sensors.forEach(({ state }, k) => {
    const grip = grips.find((candidate) => candidate.state === state);
    if (truth && grip) pen.diamond(...grip.at(truth.x.with(state, readings[k]), 0));
  });
  const labels = bodies.toReversed().map(({ label, colour, opacity, x: state, place }) => {
    const [x, y] = grips[0].at(state, place);
    return { text: label, x, y, colour, opacity };
  });
  if (stage.bodies.length > 1) {
    shown = { grips, start: stage.start };
    for (const grip of grips) pen.ring(...grip.at(stage.start, 1));
    const [x, y] = grips[0].at(stage.start, 1);
    labels.push({ text: "start: drag", x, y, colour: stage.theme.muted, opacity: 1 });
  }
  paintLabels(pen.context, labels, { left: 2, right: pen.width - 2, top: 0, bottom: pen.height }, stage.theme.surface);
}
