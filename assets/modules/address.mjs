// The URL fragment: `#s=SCENARIO`, followed by what is being looked at.
// Each experiment, view and lesson's step gets an entry in the history. All else replaces the entry.
import { copy } from "./clipboard.mjs";
import { byId, present } from "./dom.mjs";

/**
 * @typedef {object} Address
 * @property {string | null} link
 * @property {Page.Choices} choices
 * @property {string} [pin] The pinned scenario, packed as that of the link is.
 * @property {string} [experiment] Only an entry that the page has written names one.
 */

/** @type {{ fragment: string, experiment: string, place: string } | null} */
let unwritten = null;
let timer = 0;

/**
 * What a lesson's step looks at when it starts.
 * @param {Page.Choices} choices @returns {Page.Choices}
 */
function lookOfStep({ lesson, step = "1" }) {
  return JSON.parse(present(byId("lesson").dataset.looks))[`${lesson}/${Number(step)}`] ?? {};
}

/** @returns {Address} */
export function readAddress() {
  const { s, pin, ...choices } = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  if (s === undefined) return addressOfStep(choices);
  return { link: `#s=${encodeURIComponent(s)}`, choices, pin, experiment: history.state?.experiment };
}

/** @param {Page.Choices} choices @returns {Address} */
export const addressOfStep = (choices) => ({ link: null, choices: { ...lookOfStep(choices), ...choices } });

function flush() {
  clearTimeout(timer);
  timer = 0;
  if (!unwritten) return;
  const { fragment, ...state } = unwritten;
  unwritten = null;
  if (history.state && history.state.place !== state.place) history.pushState(state, "", fragment);
  else history.replaceState(state, "", fragment);
}

/**
 * Browsers limit how often the address may change, so a drag writes it a few times a second.
 * @param {string} link @param {Page.Choices} choices @param {string} experiment @param {boolean} atOnce
 */
export function writeAddress(link, choices, experiment, atOnce) {
  const looks = new URLSearchParams(choices).toString();
  const place = [experiment, choices.view ?? "live", choices.lesson, choices.step].join();
  if (unwritten?.place !== place) flush();
  unwritten = { fragment: looks ? `${link}&${looks}` : link, experiment, place };
  if (atOnce) flush();
  else timer ||= setTimeout(flush, 350);
}

/**
 * Back, Forward, or a link pasted into the open page.
 * @param {(address: Address) => void} onArrival
 */
export function watchAddress(onArrival) {
  window.addEventListener("popstate", () => {
    unwritten = null;
    // What is being typed belongs to the experiment that is left.
    if (document.activeElement instanceof HTMLElement) document.activeElement.blur();
    onArrival(readAddress());
  });
}

export function copyLink() {
  flush();
  return copy(location.href, byId("share-text"));
}
