// The URL fragment: `#s=SCENARIO`, followed by what is being looked at.
import { byId } from "./dom.mjs";

let fragment = "";
let timer = 0;

export function readAddress() {
  const { s, ...choices } = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  return { link: s === undefined ? null : `#s=${encodeURIComponent(s)}`, choices };
}

function flush() {
  clearTimeout(timer);
  timer = 0;
  if (fragment) history.replaceState(null, "", fragment);
}

/**
 * Browsers limit how often the address may change, so a drag writes it a few times a second.
 * @param {string} link @param {Page.Choices} choices @param {boolean} atOnce
 */
export function writeAddress(link, choices, atOnce) {
  const looks = new URLSearchParams(choices).toString();
  fragment = looks ? `${link}&${looks}` : link;
  if (atOnce) flush();
  else timer ||= setTimeout(flush, 350);
}

export async function copyLink() {
  flush();
  const label = byId("share-text");
  try {
    await navigator.clipboard.writeText(location.href);
    label.textContent = "Copied";
    setTimeout(() => (label.textContent = "Copy link"), 1500);
  } catch {
    // Pages served without TLS have no clipboard.
    window.prompt("Copy this link:", location.href);
  }
}
