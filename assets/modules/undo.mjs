// The scenarios at which the user came to rest, the present one last.
import { byId } from "./dom.mjs";

const LONGEST = 100;
/** @type {string[]} */
const visited = [];

/** @param {Protocol.Settings["scenario"]} scenario */
export function remember(scenario) {
  const text = JSON.stringify(scenario);
  if (text !== visited.at(-1)) visited.push(text);
  if (visited.length > LONGEST) visited.shift();
  byId("undo").setAttribute("aria-disabled", String(visited.length < 2));
}

/**
 * The edit that goes one back, if there is one.
 * @returns {Protocol.ScenarioEdit | null}
 */
export function stepBack() {
  if (visited.length < 2) return null;
  visited.pop();
  return { op: "restore", value: JSON.parse(visited[visited.length - 1]) };
}
