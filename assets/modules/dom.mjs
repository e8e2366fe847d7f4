// Finds the page's elements with their types. One that should be there and is not is an error.

/** @template T @param {T | null | undefined} value @returns {T} */
export function present(value) {
  if (value === null || value === undefined) throw new TypeError("A part of the page is missing.");
  return value;
}

/** @template {Element} T @param {unknown} element @param {new () => T} type @returns {T} */
export function ofType(element, type) {
  if (element instanceof type) return element;
  throw new TypeError(`Expected ${type.name}, but found ${element}.`);
}

/** @param {string} id */
export const byId = (id) => ofType(document.getElementById(id), HTMLElement);

/** @template {Element} T @param {ParentNode} root @param {string} selector @param {new () => T} type */
export const findAll = (root, selector, type) =>
  Array.from(root.querySelectorAll(selector), (element) => ofType(element, type));

/**
 * The nearest HTML element that matches, from an event's target outwards.
 * @param {EventTarget | null} target @param {string} selector
 */
export function closest(target, selector) {
  const found = target instanceof Element ? target.closest(selector) : null;
  return found instanceof HTMLElement ? found : null;
}

/** @typedef {HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement} Field */

/** @param {unknown} target @returns {target is Field} */
export const isField = (target) =>
  target instanceof HTMLInputElement || target instanceof HTMLTextAreaElement || target instanceof HTMLSelectElement;

/** @param {ParentNode} root @param {string} selector */
export const findFields = (root, selector) => [...root.querySelectorAll(selector)].filter(isField);

/** @param {unknown} target */
export const isTyped = (target) => isField(target) && target.matches("textarea, [type=text]");

/** @param {unknown} target @returns {target is HTMLInputElement & { type: "range" }} */
export const isSlider = (target) => target instanceof HTMLInputElement && target.type === "range";

/** @param {unknown} target @returns {target is HTMLInputElement & { type: "checkbox" }} */
export const isCheckbox = (target) => target instanceof HTMLInputElement && target.type === "checkbox";
