// Talks to the page's own routes, which answer in lines of JSON.
import { present } from "./dom.mjs";

/** @typedef {keyof Protocol.Answers} Route */
/** @typedef {Protocol.Wish | Blob} Body A log goes as it is. */

const ROUTES = new URL("../../_lab/", import.meta.url);

/** The server has no room just now, and says so. */
export class Busy extends Error {}

/** @param {Route | `${Route}/${string}`} route @param {Body} body @param {AbortSignal} [signal] */
export const post = (route, body, signal) =>
  fetch(new URL(route, ROUTES), { method: "POST", body: body instanceof Blob ? body : JSON.stringify(body), signal });

/** @param {Response} refusal */
export async function alertIn(refusal) {
  /** @type {Protocol.Alert} */
  const { alert } = await refusal.json();
  return alert;
}

/**
 * @template {Route} R
 * @param {R | `${R}/${string}`} route
 * @param {Body} body
 * @returns {Promise<Protocol.Answers[R]>}
 */
export async function answerOf(route, body) {
  for await (const answer of ask(route, body)) return answer;
  throw new Error("The answer was cut short.");
}

/**
 * @template {Route} R
 * @param {R | `${R}/${string}`} route
 * @param {Body} body
 * @param {AbortSignal} [signal]
 * @returns {AsyncGenerator<Protocol.Answers[R]>}
 */
export async function* ask(route, body, signal) {
  const response = await post(route, body, signal);
  if (response.status === 413) {
    yield { alert: "That is larger than the server takes. Use the command observer-lab for it." };
    return;
  }
  if (!response.headers.get("Content-Type")?.includes("ndjson")) {
    throw new Error(`The server answered with status ${response.status}.`);
  }
  if (response.status === 503) throw new Busy(await alertIn(response));
  const reader = present(response.body).pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines) yield JSON.parse(line);
  }
}
