// Whether the user's hand is on something, during which nothing may be rebuilt under it.

const listeners = [];
let pressed = false;
let movedAt = -Infinity;

const KEY_PAUSE = 150;

/** Whether a pointer is down, or a key has only just moved a slider. */
export const inMotion = () => pressed || performance.now() - movedAt < KEY_PAUSE;

export const whenReleased = (listener) => listeners.push(listener);

const announce = (delay) => setTimeout(() => listeners.forEach((listener) => listener()), delay);

export function watchGestures() {
  // An open list swallows the release, so it never counts as pressed.
  const press = ({ target, button }) => (pressed = button === 0 && !target.closest("select"));
  const release = () => {
    pressed = false;
    announce(0);
  };
  window.addEventListener("pointerdown", press, true);
  for (const name of ["pointerup", "pointercancel", "contextmenu"]) {
    window.addEventListener(name, release, true);
  }
  window.addEventListener("blur", release);
  window.addEventListener("focusout", () => announce(0));
  window.addEventListener("input", ({ target }) => {
    if (target.type !== "range" || pressed) return;
    movedAt = performance.now();
    announce(KEY_PAUSE + 5);
  });
}
