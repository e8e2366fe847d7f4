// Talks to the page's own routes, which answer in lines of JSON.

const ROUTES = new URL("../../_lab/", import.meta.url);

export async function* ask(route, body, signal) {
  const response = await fetch(new URL(route, ROUTES), {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
    signal,
  });
  if (!response.headers.get("Content-Type")?.includes("ndjson")) {
    throw new Error(`The server answered with status ${response.status}.`);
  }
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop();
    for (const line of lines) yield JSON.parse(line);
  }
}
