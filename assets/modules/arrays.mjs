// Arrays in Plotly's binary form, `{dtype, bdata}`.

const TYPES = { f4: Float32Array, u4: Uint32Array, u1: Uint8Array };
const decoded = new WeakMap();

function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

export function numbers(packed) {
  if (packed.bdata === undefined) return packed;
  if (!decoded.has(packed)) decoded.set(packed, new TYPES[packed.dtype](bytesOf(packed.bdata).buffer));
  return decoded.get(packed);
}

/** The same data with every packed array decoded. */
export function unpack(data) {
  if (Array.isArray(data)) return data.map(unpack);
  if (data === null || typeof data !== "object") return data;
  if (typeof data.bdata === "string") return numbers(data);
  return Object.fromEntries(Object.entries(data).map(([key, value]) => [key, unpack(value)]));
}
