// The side panel. It has its own requests, so that it never delays the plots.
import { fill } from "./regions.mjs";
import { ask } from "./requests.mjs";

const RETRY = 2000;

let controller = null;
let asked = "";

function setWorking(working) {
  const panel = document.getElementById("checks");
  panel.classList.toggle("working", working);
  panel.setAttribute("aria-busy", working);
}

export function checksAreStale() {
  controller?.abort();
  asked = "";
  setWorking(true);
}

export async function showChecks(wish) {
  if (asked === JSON.stringify(wish)) return;
  checksAreStale();
  asked = JSON.stringify(wish);
  const { signal } = (controller = new AbortController());
  while (!signal.aborted) {
    try {
      for await (const { cards } of ask("checks", wish, signal)) {
        await fill("checks", cards);
        if (!signal.aborted) setWorking(false);
      }
      return;
    } catch {
      await new Promise((resume) => setTimeout(resume, RETRY));
    }
  }
}
