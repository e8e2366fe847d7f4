// Arrays in Plotly's binary form, `{dtype, bdata}`.

const TYPES = { f4: Float32Array, u4: Uint32Array, u1: Uint8Array };
/** @type {WeakMap<Protocol.Packed, Page.Numbers>} */
const decoded = new WeakMap();

/** @param {string} base64 */
function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** @param {Protocol.Packed | Page.Numbers} packed @returns {Page.Numbers} */
export function numbers(packed) {
  if (!("bdata" in packed)) return packed;
  const values = decoded.get(packed) ?? new TYPES[packed.dtype](bytesOf(packed.bdata).buffer);
  decoded.set(packed, values);
  return values;
}

/**
 * The value at an index that may lie between two.
 * @param {Protocol.Packed | Page.Numbers} packed @param {number} index
 */
export function between(packed, index) {
  const values = numbers(packed);
  const below = Math.floor(index);
  const share = index - below;
  return share ? values[below] + share * (values[below + 1] - values[below]) : values[below];
}
