// The centre column: shows the frames that the server sends.
import { adoptCharts, finishCharts, showCharts } from "./charts.mjs";
import { byId, findAll, ofType, present } from "./dom.mjs";
import { showScene } from "./player.mjs";
import { fitType, showSpotlight } from "./presenting.mjs";
import { eachComponent, fill, shows } from "./regions.mjs";

const SLOT_INTERVAL = 100;

/** @type {Record<string, Page.Content>} */
const slots = {};
let slotTimer = 0;

/** @param {string} text */
export function showAlert(text) {
  byId("alert").textContent = text;
}

/** @param {Page.Choices} choices */
export function showChoices({ view, note = "", hide = "", embed, lesson, present: presenting }) {
  const lab = byId("lab");
  byId("note").textContent = note;
  lab.classList.toggle("embedded", Boolean(embed));
  lab.classList.toggle("in-lesson", Boolean(lesson));
  lab.classList.toggle("no-checks", hide.split(",").includes("checks"));
  if (lab.classList.contains("presenting") !== Boolean(presenting)) {
    byId("present").ariaPressed = String(lab.classList.toggle("presenting"));
    showSpotlight();
  }
  const tabs = findAll(document, "[data-view]", HTMLElement);
  const current = tabs.find((tab) => tab.dataset.view === view) ?? tabs[0];
  for (const tab of tabs) tab.setAttribute("aria-current", String(tab === current));
}

/** @param {number | undefined} share */
export function showProgress(share) {
  const bar = ofType(byId("progress"), HTMLProgressElement);
  present(bar.parentElement).classList.toggle("busy", share !== undefined);
  bar.value = share ?? 0;
}

export function clearView() {
  fill("view", []);
  showCharts({});
  showScene({});
}

/** @param {Protocol.Frame} frame */
export async function showFrame(frame) {
  showProgress(frame.progress);
  if (frame.status) byId("status").textContent = frame.status;
  if (frame.view || frame.halted) byId("view").classList.toggle("kept", !frame.view);
  if (frame.lesson) await fill("lesson", frame.lesson);
  Object.assign(slots, frame.slots);
  if (frame.figures) fitType(frame.figures);
  if (frame.view) {
    const key = JSON.stringify(frame.view);
    const figures = frame.figures ?? {};
    if (shows("view", key)) showCharts(figures);
    else await rebuild(frame.view, figures, key);
  } else if (frame.figures) showCharts(frame.figures, true);
  if (frame.figures) showScene(frame);
  // Text costs more to draw than the sketches do, so it follows at a slower beat.
  if (frame.slots) slotTimer ||= setTimeout(() => fillSlots(false), SLOT_INTERVAL);
}

/** @param {Page.Content} view @param {Record<string, Protocol.Figure>} figures @param {string} key */
async function rebuild(view, figures, key) {
  eachComponent(view, (props) => {
    if (typeof props.id === "string" && figures[props.id]) props.figure = figures[props.id];
  });
  await fill("view", view, key);
  showSpotlight();
  adoptCharts(figures);
  await fillSlots(true);
}

/** @param {boolean} atRest */
function fillSlots(atRest) {
  clearTimeout(slotTimer);
  slotTimer = 0;
  const due = Object.keys(slots).filter((id) => atRest || !document.getElementById(id)?.classList.contains("typeset"));
  const filled = due.map((id) => fill(id, slots[id]));
  for (const id of due) delete slots[id];
  return Promise.all(filled);
}

export function finishView() {
  return Promise.all([fillSlots(true), finishCharts()]);
}
