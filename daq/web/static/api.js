// Requests to the server.

const PATIENCE_MS = 20000;
const COMMAND_PATIENCE_MS = 60000;

/** The server answered, and said no. Any other error means that it could not be reached. */
export class Refusal extends Error {}

async function request(path, options, patienceMs) {
  const response = await fetch(path, { ...options, signal: AbortSignal.timeout(patienceMs) });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new Refusal(body.error ?? `The server answered ${response.status}.`);
}

export async function getJson(path, patienceMs = PATIENCE_MS) {
  return (await request(path, {}, patienceMs)).json();
}

export async function getFloats(path) {
  return new Float32Array(await (await request(path, {}, PATIENCE_MS)).arrayBuffer());
}

/** Gives the reply, which has `ok` and perhaps `error`, whatever happened. */
export async function post(path, type, body) {
  const options = { method: "POST", headers: { "Content-Type": type }, body };
  try {
    return await (await request(path, options, COMMAND_PATIENCE_MS)).json();
  } catch (error) {
    const unsure = "No answer came. Look at the state before you try again.";
    return { ok: false, error: error instanceof Refusal ? error.message : unsure };
  }
}

export function command(name, fields = {}) {
  const id = `web-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`;
  return post("/api/command", "application/json", JSON.stringify({ id, command: name, ...fields }));
}
