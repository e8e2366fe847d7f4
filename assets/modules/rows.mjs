// The rows of the checks' panel. They are built here and not by Dash, so that one can be replaced
// in mid-drag, and their many terms do not listen to Dash's store.
import { byId, findAll, ofType } from "./dom.mjs";

/** Whether the user left a row open, by its id. @type {Map<string, boolean>} */
const opened = new Map();

/** Plain HTML components as elements. Text stays text. @param {unknown} content @returns {(Node | string)[]} */
function nodesOf(content) {
  if (Array.isArray(content)) return content.flatMap(nodesOf);
  if (content === null || content === undefined) return [];
  if (typeof content !== "object") return [String(content)];
  const { type, props } = /** @type {{ type: string, props: Record<string, unknown> }} */ (content);
  const { children, style, ...attributes } = props;
  const element = document.createElement(type);
  for (const [name, value] of Object.entries(attributes)) {
    element.setAttribute(name === "className" ? "class" : name, String(value));
  }
  Object.assign(element.style, style);
  element.append(...nodesOf(children));
  return [element];
}

export const allRows = () => findAll(byId("checks"), ".check", HTMLElement);

/** Until the user chooses, the first row of each check that `opens` is open. */
function showFolds() {
  const seen = new Set();
  for (const row of allRows()) {
    const { check, opens } = row.dataset;
    const open = opened.get(row.id) ?? (Boolean(opens) && !seen.has(check));
    seen.add(check);
    row.classList.toggle("closed", !open);
    row.querySelector(".question")?.setAttribute("aria-expanded", String(open));
  }
}

/** @param {DOMStringMap} data */
export function foldRow({ row = "" }) {
  opened.set(row, byId(row).classList.contains("closed"));
  showFolds();
}

/** Puts a row in its place, instead of its older self. @param {Protocol.CheckRow} answer */
export function placeRow({ id, rank, content }) {
  const row = ofType(nodesOf(content)[0], HTMLElement);
  const old = document.getElementById(id);
  const focused = old?.contains(document.activeElement) ? document.activeElement : null;
  const next = allRows().find((other) => other !== old && Number(other.dataset.rank) > rank);
  row.dataset.rank = String(rank);
  byId("checks").insertBefore(row, next ?? null);
  old?.remove();
  showFolds();
  if (focused instanceof HTMLElement) {
    const same = row.querySelector(`[data-part="${focused.dataset.part}"]`) ?? row.querySelector(".question");
    ofType(same, HTMLElement).focus({ preventScroll: true });
  }
  return row;
}

export function dropStaleRows() {
  for (const row of allRows()) if (row.matches(".stale")) row.remove();
  showFolds();
}
