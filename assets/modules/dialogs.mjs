// The one dialog. What was typed into it survives closing, until the plant is another.
import { copy } from "./clipboard.mjs";
import { byId, findFields, isCheckbox, isField, ofType } from "./dom.mjs";
import { fill } from "./regions.mjs";
import { answerOf } from "./requests.mjs";
import { currentWish } from "./session.mjs";

const TYPING_PAUSE = 250;

/** @type {Map<string, Record<string, string>>} */
const drafts = new Map();
let key = "";
let name = "";
let timer = 0;
let turn = 0;

const dialog = () => ofType(byId("dialog"), HTMLDialogElement);

function fields() {
  const inputs = findFields(dialog(), "[name]");
  return Object.fromEntries(inputs.filter((i) => !isCheckbox(i) || i.checked).map((i) => [i.name, i.value]));
}

/** @param {"content" | "preview"} part @param {Record<string, string>} form */
async function request(part, form) {
  try {
    const answer = await answerOf(`dialog/${name}/${part}`, { ...currentWish(), form });
    return "alert" in answer ? answer.alert : answer.content;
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
  for (const input of findFields(dialog(), "[name]")) {
    input.setAttribute("aria-invalid", String(area.querySelector(`[data-field="${input.name}"]`) !== null));
  }
}

/** @param {{ target: EventTarget | null }} event */
function changed({ target }) {
  if (!isField(target) || !target.name) return;
  turn++;
  drafts.set(key, fields());
  byId("preview").inert = true;
  clearTimeout(timer);
  timer = setTimeout(preview, TYPING_PAUSE);
}

/** @param {DOMStringMap} data */
export async function openDialog(data) {
  name = data.name ?? "";
  key = name === "editor" ? JSON.stringify(currentWish().scenario?.plant) : name;
  await fill("dialog", await request("content", drafts.get(key) ?? {}), Symbol());
  dialog().showModal();
  await preview();
}

/** @param {DOMStringMap} data */
export function closeDialog({ edit } = {}) {
  if (edit) drafts.delete(key);
  dialog().close();
}

/** @param {DOMStringMap} data */
export function fillFields({ values = "{}" }) {
  for (const [field, value] of Object.entries(JSON.parse(values))) {
    const target = byId(`field-${field}`);
    if (isField(target)) target.value = value;
    changed({ target });
  }
}

/** @param {DOMStringMap} data */
export function copyField({ source = "" }) {
  const box = byId(source);
  if (isField(box)) copy(box.value, byId(`copy-${source}`));
}

export function watchDialogs() {
  dialog().addEventListener("input", changed);
}
