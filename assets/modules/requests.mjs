// Talks to the page's own routes, which answer in lines of JSON.

const ROUTES = new URL("../../_lab/", import.meta.url);

/** The server has no room just now, and says so. */
export class Busy extends Error {}

export const post = (route, body, signal) => fetch(new URL(route, ROUTES), { method: "POST", body, signal });

export async function answerOf(route, body, signal) {
  for await (const answer of ask(route, body, signal)) return answer;
}

export async function* ask(route, body, signal) {
  const response = await post(route, body instanceof Blob ? body : JSON.stringify(body), signal);
  if (response.status === 413) {
    yield { alert: "That is larger than the server takes. Use the command observer-lab for it." };
    return;
  }
  if (!response.headers.get("Content-Type")?.includes("ndjson")) {
    throw new Error(`The server answered with status ${response.status}.`);
  }
  if (response.status === 503) throw new Busy((await response.json()).alert);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop();
    for (const line of lines) yield JSON.parse(line);
  }
}
