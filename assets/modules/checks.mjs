// The side panel. It has its own requests, so that it never delays the plots.
import { showOverlays } from "./charts.mjs";
import { fill } from "./regions.mjs";
import { ask } from "./requests.mjs";

const RETRY = 2000;

let controller = null;
let asked = "";

function setWorking(working) {
  const panel = document.getElementById("checks");
  panel.classList.toggle("working", working);
  panel.setAttribute("aria-busy", working);
  panel.inert = working;
}

export function checksAreStale() {
  controller?.abort();
  if (asked) showOverlays({});
  asked = "";
  setWorking(true);
}

export async function showChecks(wish, search = "") {
  if (asked === JSON.stringify(wish) && !search) return;
  checksAreStale();
  asked = JSON.stringify(wish);
  const { signal } = (controller = new AbortController());
  while (!signal.aborted) {
    try {
      const body = { ...wish, choices: { ...wish.choices, search } };
      for await (const { cards, overlays, alert } of ask("checks", body, signal)) {
        await fill("checks", cards ?? alert);
        if (signal.aborted) return;
        showOverlays(overlays ?? {});
        setWorking(false);
      }
      return;
    } catch {
      await new Promise((resume) => setTimeout(resume, RETRY));
    }
  }
}

export async function searchForDesign({ estimator, card }) {
  await showChecks(JSON.parse(asked), estimator);
  document.querySelector(`#${card} .actions button`)?.focus();
}

export function revealCard({ card }) {
  document.getElementById(card).scrollIntoView({ block: "start", behavior: "smooth" });
  document.getElementById(card).focus({ preventScroll: true });
}
