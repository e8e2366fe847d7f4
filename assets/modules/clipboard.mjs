// Copies text, also on a page without TLS, which has no `navigator.clipboard`.

const CONFIRMATION = 1500;

/** @param {string} text */
function copyByCommand(text) {
  let copied = false;
  /** @param {ClipboardEvent} event */
  const supply = (event) => {
    event.clipboardData?.setData("text/plain", text);
    event.preventDefault();
    copied = true;
  };
  document.addEventListener("copy", supply);
  document.execCommand("copy");
  document.removeEventListener("copy", supply);
  return copied;
}

/**
 * The label says for a moment that it is done.
 * @param {string} text @param {HTMLElement} label
 */
export async function copy(text, label) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    if (!copyByCommand(text)) {
      window.prompt("Copy this:", text);
      return;
    }
  }
  const usual = (label.dataset.usual ??= label.textContent);
  label.textContent = "Copied";
  label.classList.add("confirming");
  setTimeout(() => {
    label.textContent = usual;
    label.classList.remove("confirming");
  }, CONFIRMATION);
}
