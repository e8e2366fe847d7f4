// Hands components from the server to Dash.

const contents = new WeakMap();
let stamps = 0;

export const setProps = (id, props) => window.dash_clientside.set_props(id, props);

/** Resolves to the first truthy value of `probe`, or to nothing after `patience` milliseconds. */
export async function until(probe, patience = 20000) {
  const deadline = performance.now() + patience;
  for (;;) {
    const value = probe();
    if (value || performance.now() > deadline) return value;
    await new Promise((resume) => setTimeout(resume, 4));
  }
}

export const shows = (id, key) => contents.get(document.getElementById(id)) === key;

/** Gives an element new children, unless it has them, and resolves once they are drawn. */
export async function fill(id, children, key = JSON.stringify(children)) {
  const element = document.getElementById(id);
  if (!element || shows(id, key)) return;
  contents.set(element, key);
  const focused = element.contains(document.activeElement) && document.activeElement.id;
  const stamp = ++stamps;
  // A new key makes React build the content afresh, without what was typed into the old.
  const props = { children, className: "region", key: String(stamp), "data-stamp": stamp };
  setProps(id, { children: { namespace: "dash_html_components", type: "Div", props } });
  await until(() => !element.isConnected || element.firstElementChild?.dataset.stamp >= stamp);
  for (const list of element.querySelectorAll("select[data-value]")) list.value = list.dataset.value;
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

/** Calls `visit` with the properties of every component in a tree. */
export function eachComponent(tree, visit) {
  if (Array.isArray(tree)) tree.forEach((child) => eachComponent(child, visit));
  else if (tree?.props) {
    visit(tree.props);
    eachComponent(tree.props.children, visit);
  }
}
