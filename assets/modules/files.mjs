// Files in and out: scenarios, logs and downloads.
import { closeDialog } from "./dialogs.mjs";
import { byId, closest, present } from "./dom.mjs";
import { alertIn, post } from "./requests.mjs";
import { currentWish, edit, useLog } from "./session.mjs";
import { showAlert } from "./view.mjs";

const LONGEST_SCENARIO = 1e6;

/** @param {File} file */
async function openScenario(file) {
  const bytes = new Uint8Array(await file.slice(0, LONGEST_SCENARIO + 1).arrayBuffer());
  edit({ op: "file", value: Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("") });
}

/** @param {File} file */
function openFile(file, kind = /\.(toml|json)$/i.test(file.name) ? "scenario" : "log") {
  closeDialog();
  if (kind === "scenario") openScenario(file);
  else useLog(file);
}

/** @param {DOMStringMap} data */
export function pickFile({ kind }) {
  const input = Object.assign(document.createElement("input"), { type: "file" });
  input.accept = kind === "log" ? ".csv,.tsv,.txt,.dat,.log,.xlsx" : ".toml,.json";
  input.addEventListener("change", () => input.files?.[0] && openFile(input.files[0], kind));
  input.click();
}

/** @param {DOMStringMap} data */
export async function download({ what, label = "" }) {
  const message = byId("dialog-alert");
  message.textContent = "";
  try {
    const response = await post(`export/${what}`, { ...currentWish(), form: { label } });
    if (!response.ok) {
      message.textContent = await alertIn(response);
      return;
    }
    const anchor = document.createElement("a");
    anchor.download = present(response.headers.get("Content-Disposition")).split("filename=")[1];
    anchor.href = URL.createObjectURL(await response.blob());
    anchor.click();
    setTimeout(() => URL.revokeObjectURL(anchor.href), 60000);
  } catch {
    message.textContent = "The server does not answer. Try again.";
  }
}

export function watchFiles() {
  document.addEventListener("dragover", (event) => {
    if (event.dataTransfer?.types.includes("Files")) event.preventDefault();
  });
  document.addEventListener("drop", (event) => {
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    openFile(event.dataTransfer.files[0]);
  });
  document.addEventListener("paste", (event) => {
    if (!closest(event.target, "#paste")) return;
    event.preventDefault();
    const text = event.clipboardData?.getData("text/plain");
    if (text) useLog(new File([text], "Pasted cells"));
    else showAlert("The clipboard holds no cells.");
  });
}
