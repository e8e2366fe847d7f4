// The one dialog. What was typed into it survives closing, until the plant is another.
import { fill } from "./regions.mjs";
import { answerOf } from "./requests.mjs";
import { currentWish } from "./session.mjs";

const TYPING_PAUSE = 250;

const drafts = new Map();
let key = "";
let name = "";
let timer = 0;
let turn = 0;

const dialog = () => document.getElementById("dialog");

function fields() {
  const inputs = [...dialog().querySelectorAll("[name]")];
  return Object.fromEntries(inputs.filter((i) => i.type !== "checkbox" || i.checked).map((i) => [i.name, i.value]));
}

async function request(part, form) {
  try {
    const answer = await answerOf(`dialog/${name}/${part}`, { ...currentWish(), form });
    return answer.content ?? answer.alert;
  } catch {
    return "The server does not answer. What you typed is kept.";
  }
}

async function preview() {
  const area = document.getElementById("preview");
  const mine = ++turn;
  if (!area) return;
  const content = await request("preview", { ...fields(), address: location.href });
  if (mine !== turn) return;
  await fill("preview", content);
  area.inert = false;
  for (const input of dialog().querySelectorAll("[name]")) {
    input.setAttribute("aria-invalid", Boolean(area.querySelector(`[data-field="${input.name}"]`)));
  }
}

function changed({ target }) {
  if (!target.name) return;
  turn++;
  drafts.set(key, fields());
  document.getElementById("preview").inert = true;
  clearTimeout(timer);
  timer = setTimeout(preview, TYPING_PAUSE);
}

export async function openDialog(data) {
  ({ name } = data);
  key = name === "editor" ? JSON.stringify(currentWish().scenario?.plant) : name;
  await fill("dialog", await request("content", drafts.get(key) ?? {}), Symbol());
  dialog().showModal();
  await preview();
}

export function closeDialog({ edit } = {}) {
  if (edit) drafts.delete(key);
  dialog().close();
}

export function fillFields({ values }) {
  for (const [field, value] of Object.entries(JSON.parse(values))) {
    const target = document.getElementById(`field-${field}`);
    target.value = value;
    changed({ target });
  }
}

export async function copyField({ source }) {
  const box = document.getElementById(source);
  box.select();
  await navigator.clipboard?.writeText(box.value).catch(() => {});
}

export function watchDialogs() {
  dialog().addEventListener("input", changed);
}
