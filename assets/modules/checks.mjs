// The side panel. It has its own requests, so that it never delays the plots.
import { showOverlays } from "./charts.mjs";
import { byId } from "./dom.mjs";
import { fill } from "./regions.mjs";
import { ask } from "./requests.mjs";

const RETRY = 2000;

/** @type {AbortController | null} */
let controller = null;
let asked = "";

/** @param {boolean} working */
function setWorking(working) {
  const panel = byId("checks");
  panel.classList.toggle("working", working);
  panel.setAttribute("aria-busy", String(working));
  panel.inert = working;
}

export function checksAreStale() {
  controller?.abort();
  if (asked) showOverlays({});
  asked = "";
  setWorking(true);
}

/** @param {Protocol.Wish} wish */
export async function showChecks(wish, search = "") {
  if (asked === JSON.stringify(wish) && !search) return;
  checksAreStale();
  asked = JSON.stringify(wish);
  const { signal } = (controller = new AbortController());
  while (!signal.aborted) {
    try {
      const body = { ...wish, choices: { ...wish.choices, search } };
      for await (const answer of ask("checks", body, signal)) {
        const { cards, overlays } = "alert" in answer ? { cards: answer.alert, overlays: {} } : answer;
        await fill("checks", cards);
        if (signal.aborted) return;
        showOverlays(overlays);
        setWorking(false);
      }
      return;
    } catch {
      await new Promise((resume) => setTimeout(resume, RETRY));
    }
  }
}

/** @param {DOMStringMap} data */
export async function searchForDesign({ estimator, card }) {
  await showChecks(JSON.parse(asked), estimator);
  const offer = document.querySelector(`#${card} .actions button`);
  if (offer instanceof HTMLElement) offer.focus();
}

/** @param {DOMStringMap} data */
export function revealCard({ card = "" }) {
  byId(card).scrollIntoView({ block: "start", behavior: "smooth" });
  byId(card).focus({ preventScroll: true });
}
