// The centre column: shows the frames that the server sends.
import { adoptCharts, finishCharts, showCharts } from "./charts.mjs";
import { showScene } from "./player.mjs";
import { eachComponent, fill, shows } from "./regions.mjs";

const SLOT_INTERVAL = 100;

let slots = {};
let slotTimer = 0;

const byId = (id) => document.getElementById(id);

export function showAlert(text) {
  byId("alert").textContent = text;
}

export function showChoices({ view, note = "", hide = "", embed, lesson }) {
  const lab = byId("lab");
  byId("note").textContent = note;
  lab.classList.toggle("embedded", Boolean(embed));
  lab.classList.toggle("in-lesson", Boolean(lesson));
  lab.classList.toggle("no-checks", hide.split(",").includes("checks"));
  const tabs = [...document.querySelectorAll("[data-view]")];
  const current = tabs.find((tab) => tab.dataset.view === view) ?? tabs[0];
  for (const tab of tabs) tab.setAttribute("aria-current", tab === current);
}

export function showProgress(share) {
  byId("progress").parentElement.classList.toggle("busy", share !== undefined);
  byId("progress").value = share ?? 0;
}

export function clearView() {
  fill("view", []);
  showCharts({});
  showScene(null);
}

export async function showFrame(frame) {
  showProgress(frame.progress);
  if (frame.status) byId("status").textContent = frame.status;
  if (frame.view || frame.halted) byId("view").classList.toggle("kept", !frame.view);
  if (frame.lesson) await fill("lesson", frame.lesson);
  Object.assign(slots, frame.slots);
  if (frame.view) {
    const key = JSON.stringify(frame.view);
    if (shows("view", key)) showCharts(frame.figures);
    else await rebuild(frame, key);
  } else if (frame.figures) showCharts(frame.figures);
  if (frame.figures) showScene(frame.scene);
  // Text costs more to draw than the sketches do, so it follows at a slower beat.
  if (frame.slots) slotTimer ||= setTimeout(() => fillSlots(false), SLOT_INTERVAL);
}

async function rebuild(frame, key) {
  eachComponent(frame.view, (props) => {
    if (frame.figures[props.id]) props.figure = frame.figures[props.id];
  });
  await fill("view", frame.view, key);
  adoptCharts(frame.figures);
  await fillSlots(true);
}

function fillSlots(atRest) {
  clearTimeout(slotTimer);
  slotTimer = 0;
  const due = Object.keys(slots).filter((id) => atRest || !byId(id)?.classList.contains("typeset"));
  const filled = due.map((id) => fill(id, slots[id]));
  for (const id of due) delete slots[id];
  return Promise.all(filled);
}

export function finishView() {
  return Promise.all([fillSlots(true), finishCharts()]);
}
