// The scenarios at which the user came to rest, the present one last.
const LONGEST = 100;
const visited = [];

export function remember(scenario) {
  const text = JSON.stringify(scenario);
  if (text !== visited.at(-1)) visited.push(text);
  if (visited.length > LONGEST) visited.shift();
  document.getElementById("undo").setAttribute("aria-disabled", visited.length < 2);
}

/** The edit that goes one back, if there is one. */
export function stepBack() {
  if (visited.length < 2) return null;
  visited.pop();
  return { op: "restore", value: JSON.parse(visited.at(-1)) };
}
