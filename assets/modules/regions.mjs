// Hands components from the server to Dash.
import { findAll, present } from "./dom.mjs";

/** @type {WeakMap<Element, string | symbol>} */
const contents = new WeakMap();
let stamps = 0;

/** @param {string} id @param {object} props */
export const setProps = (id, props) => window.dash_clientside.set_props(id, props);

/**
 * Resolves to the first truthy value of `probe`, or to nothing after `patience` milliseconds.
 * @param {() => unknown} probe
 */
export async function until(probe, patience = 20000) {
  const deadline = performance.now() + patience;
  for (;;) {
    const value = probe();
    if (value || performance.now() > deadline) return value;
    await new Promise((resume) => setTimeout(resume, 4));
  }
}

/** @param {string} id @param {string | symbol} key */
export function shows(id, key) {
  const element = document.getElementById(id);
  return element !== null && contents.get(element) === key;
}

/**
 * Gives an element new children, unless it has them, and resolves once they are drawn.
 * @param {string} id @param {Page.Content} children @param {string | symbol} key
 */
export async function fill(id, children, key = JSON.stringify(children)) {
  const element = document.getElementById(id);
  if (!element || shows(id, key)) return;
  contents.set(element, key);
  const focused = element.contains(document.activeElement) && document.activeElement?.id;
  const stamp = ++stamps;
  // A new key makes React build the content afresh, without what was typed into the old.
  const props = { children, className: "region", key: String(stamp), "data-stamp": stamp };
  setProps(id, { children: { namespace: "dash_html_components", type: "Div", props } });
  await until(() => !element.isConnected || Number(element.firstElementChild?.getAttribute("data-stamp")) >= stamp);
  for (const list of findAll(element, "select[data-value]", HTMLSelectElement)) {
    list.value = present(list.dataset.value);
  }
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

/**
 * Calls `visit` with the properties of every component in a tree.
 * @param {Page.Content | null | undefined} tree @param {(props: Record<string, unknown>) => void} visit
 */
export function eachComponent(tree, visit) {
  if (Array.isArray(tree)) tree.forEach((child) => eachComponent(child, visit));
  else if (tree && typeof tree === "object") {
    visit(tree.props);
    eachComponent(/** @type {Page.Content | undefined} */ (tree.props.children), visit);
  }
}
