// What fills the view: a chart that the user has enlarged, or a presentation's leading cards.
import { byId, findAll } from "./dom.mjs";

/** @type {string | undefined} */
let enlarged;

export const isPresenting = () => byId("lab").classList.contains("presenting");

/** How many times larger than usual the type is. `present.css` sets it. */
export const typeScale = () =>
  isPresenting() ? Number(getComputedStyle(byId("lab")).getPropertyValue("--type-scale")) : 1;

/** @param {HTMLElement} view */
function inTheSpotlight(view) {
  const chart = findAll(view, ".chart", HTMLElement).find(({ dataset }) => dataset.chart === enlarged);
  if (chart) return [chart];
  enlarged = undefined;
  if (!isPresenting()) return [];
  const leads = findAll(view, ".card.lead", HTMLElement);
  return leads.length ? leads : findAll(view, ".card:has(.chart)", HTMLElement).slice(0, 1);
}

/** Marks what is lit and what holds it. `present.css` hides the rest. */
export function showSpotlight() {
  const view = byId("view");
  const lit = inTheSpotlight(view);
  for (const element of document.querySelectorAll(".lit, .holds-lit")) element.classList.remove("lit", "holds-lit");
  for (const element of lit) {
    element.classList.add("lit");
    for (let outer = element.parentElement; outer && view.contains(outer); outer = outer.parentElement) {
      outer.classList.add("holds-lit");
    }
  }
  byId("lab").classList.toggle("spotlit", lit.length > 0);
  for (const button of findAll(view, "[data-command=enlarge]", HTMLElement)) {
    button.ariaPressed = String(button.dataset.name === enlarged);
  }
}

/**
 * Lets a chart fill the view, or ends that. Returns whether anything changed.
 * @param {DOMStringMap} data
 */
export function enlarge({ name }) {
  const before = enlarged;
  enlarged = name === enlarged ? undefined : name;
  showSpotlight();
  return enlarged !== before;
}

/** What is measured in pixels, by the part of a figure that it belongs to. */
const LENGTHS = new Map([
  ["font", ["size"]],
  ["tickfont", ["size"]],
  ["textfont", ["size"]],
  ["marker", ["size"]],
  ["line", ["width"]],
  ["margin", ["l", "r", "t", "b"]],
]);

/** @param {object} whole @param {number} scale */
function magnify(whole, scale) {
  for (const [name, part] of Object.entries(whole)) {
    if (!part || typeof part !== "object") continue;
    for (const key of LENGTHS.get(name) ?? []) if (typeof part[key] === "number") part[key] *= scale;
    magnify(part, scale);
  }
}

/**
 * Gives new figures the type of a presentation. CSS cannot, as Plotly measures in its own pixels.
 * @param {Record<string, Protocol.Figure>} figures
 */
export function fitType(figures) {
  const scale = typeScale();
  if (scale !== 1) magnify(figures, scale);
}
