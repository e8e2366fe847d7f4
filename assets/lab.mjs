// Starts the page once Dash has drawn its frame, and passes the user's actions on.
import { copyLink, readAddress } from "./modules/address.mjs";
import { watchCharts } from "./modules/charts.mjs";
import { revealCard, searchForDesign } from "./modules/checks.mjs";
import { watchControls } from "./modules/controls.mjs";
import { watchGestures } from "./modules/gestures.mjs";
import * as player from "./modules/player.mjs";
import { until } from "./modules/regions.mjs";
import { choose, edit, open, redraw } from "./modules/session.mjs";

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

const COMMANDS = {
  play: player.toggle,
  back: () => player.step(-1),
  forward: () => player.step(1),
  share: copyLink,
  theme: switchTheme,
  search: searchForDesign,
  reveal: revealCard,
};

function clicked({ target }) {
  const data = target.closest("button")?.dataset ?? {};
  if (data.edit) edit(JSON.parse(data.edit));
  if (data.choose) choose(JSON.parse(data.choose));
  COMMANDS[data.command]?.(data);
}

function selected({ target }) {
  const { op, choice } = target.dataset;
  if (choice) choose({ [choice]: target.value });
  if (op && target.value) edit({ op, value: target.value });
  if (op === "add") target.value = "";
}

await until(() => document.getElementById("lab"), Infinity);
document.addEventListener("click", clicked);
document.addEventListener("change", selected);
window.addEventListener("hashchange", () => open(readAddress()));
watchGestures();
watchControls(edit);
watchCharts({
  replay(run) {
    choose({ view: "live", run });
    player.playNextScene();
  },
  set: (value) => edit({ op: "set", value }),
});
player.watchPlayer();
open(readAddress());
