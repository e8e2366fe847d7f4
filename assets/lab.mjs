// Starts the page once Dash has drawn its frame, and passes the user's actions on.
import { addressOfStep, copyLink, readAddress, watchAddress } from "./modules/address.mjs";
import { watchCharts } from "./modules/charts.mjs";
import { consider } from "./modules/checks.mjs";
import { watchControls } from "./modules/controls.mjs";
import { closeDialog, copyField, fillFields, openDialog, watchDialogs } from "./modules/dialogs.mjs";
import { closest, isField } from "./modules/dom.mjs";
import { download, pickFile, watchFiles } from "./modules/files.mjs";
import { watchGestures } from "./modules/gestures.mjs";
import { watchTerms } from "./modules/glossary.mjs";
import { skipTo, watchKeys } from "./modules/keys.mjs";
import { foldPanel, watchSheet } from "./modules/panels.mjs";
import * as player from "./modules/player.mjs";
import { watchPoles } from "./modules/poles.mjs";
import { enlarge, isPresenting } from "./modules/presenting.mjs";
import { until } from "./modules/regions.mjs";
import { foldRow } from "./modules/rows.mjs";
import { choose, edit, open, redraw, revisit, stop, togglePin, useLog } from "./modules/session.mjs";
import { watchChips } from "./modules/singling.mjs";
import { watchStarts } from "./modules/starts.mjs";
import { redoing, undoing } from "./modules/undo.mjs";

function switchTheme() {
  const root = document.documentElement;
  root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
  redraw();
  try {
    localStorage.setItem("observer-lab-theme", root.dataset.theme);
  } catch {
    // Without storage the choice lasts as long as the page.
  }
}

/** @param {Protocol.Edit | null} change */
function editIfAny(change) {
  if (change) edit(change);
}

function togglePresenting() {
  choose({ present: isPresenting() ? "" : "1" });
}

/** @type {Record<string, (data: DOMStringMap) => unknown>} */
const COMMANDS = {
  dialog: openDialog,
  close: closeDialog,
  fill: fillFields,
  copy: copyField,
  pick: pickFile,
  download,
  example: () => useLog(null),
  pin: togglePin,
  step({ lesson = "", step = "" }) {
    const { embed, present } = readAddress().choices;
    closeDialog();
    open(addressOfStep({ lesson, step, embed, present }));
  },
  undo: () => editIfAny(undoing()),
  redo: () => editIfAny(redoing()),
  present: togglePresenting,
  enlarge,
  escape() {
    if (!enlarge({}) && isPresenting()) togglePresenting();
  },
  fold: foldPanel,
  skip: skipTo,
  stop,
  play: player.toggle,
  back: () => player.step(-1),
  forward: () => player.step(1),
  share: copyLink,
  theme: switchTheme,
  consider,
  reasons: foldRow,
};

/** @param {Event} event */
function clicked({ target }) {
  const data = closest(target, "button")?.dataset ?? {};
  if (data.edit) edit(JSON.parse(data.edit));
  if (data.choose) choose(JSON.parse(data.choose));
  if (data.command) COMMANDS[data.command]?.(data);
}

/** @param {Event} event */
function selected({ target }) {
  if (!isField(target)) return;
  const { op, choice } = target.dataset;
  const cleared = (target.dataset.clears ?? "").split(" ").filter(Boolean).map((name) => [name, ""]);
  if (choice) choose({ ...Object.fromEntries(cleared), [choice]: target.value });
  if (op && target.value) edit({ op: /** @type {Protocol.TextEdit["op"]} */ (op), value: target.value });
  if (op === "add") target.value = "";
}

await until(() => document.getElementById("lab"), Infinity);
document.addEventListener("click", clicked);
document.addEventListener("change", selected);
watchAddress(revisit);
watchKeys();
watchSheet();
watchDialogs();
watchFiles();
watchGestures();
watchTerms();
watchControls(edit);
watchPoles(edit);
watchStarts(edit);
watchChips(player.paint);
watchCharts({
  replay(run) {
    choose({ view: "live", run });
    player.playNextScene();
  },
  choose,
  edit,
  set: (value) => edit({ op: "set", value }),
});
player.watchPlayer();
open(readAddress());
