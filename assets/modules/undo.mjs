// The scenarios at which the user came to rest, the present one last, and those that were undone.
import { byId } from "./dom.mjs";

const LONGEST = 100;
/** @type {string[]} */
const visited = [];
/** @type {string[]} */
let undone = [];

/** @param {Protocol.Settings["scenario"]} scenario */
export function remember(scenario) {
  const text = JSON.stringify(scenario);
  if (text !== visited.at(-1)) {
    visited.push(text);
    undone = [];
  }
  if (visited.length > LONGEST) visited.shift();
  byId("undo").setAttribute("aria-disabled", String(visited.length < 2));
}

/** @returns {Protocol.ScenarioEdit} */
const restoreLast = () => ({ op: "restore", value: JSON.parse(visited[visited.length - 1]) });

/** The edit that goes one back, if there is one. */
export function undoing() {
  if (visited.length < 2) return null;
  undone.push(...visited.splice(-1));
  return restoreLast();
}

/** The edit that takes back the last undo, if there is one. */
export function redoing() {
  if (!undone.length) return null;
  visited.push(...undone.splice(-1));
  return restoreLast();
}
