// Requests to the server.

import { operatorName } from "./operator.js";

const PATIENCE_MS = 20000;
const COMMAND_PATIENCE_MS = 60000;
const JOB_PATIENCE_MS = 30 * 60000;

/** The server answered, and said no. Any other error means that it could not be reached. */
export class Refusal extends Error {}

async function request(path, options, patienceMs) {
  const response = await fetch(path, { ...options, signal: AbortSignal.timeout(patienceMs) });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  const refusal = new Refusal(body.error ?? `The server answered ${response.status}.`);
  throw Object.assign(refusal, { status: response.status });
}

export async function getJson(path, patienceMs = PATIENCE_MS) {
  return (await request(path, {}, patienceMs)).json();
}

export async function getFloats(path) {
  return new Float32Array(await (await request(path, {}, PATIENCE_MS)).arrayBuffer());
}

/** Gives the reply, which has `ok` and perhaps `error`, whatever happened. */
export function post(path, type, body) {
  return send(path, type, body, COMMAND_PATIENCE_MS, (response) => response.json());
}

/** The same, for work on a result, which may take long. A refusal also has its `status`. */
export function postJson(path, fields, read = (response) => response.json()) {
  return send(path, "application/json", JSON.stringify(fields), JOB_PATIENCE_MS, read);
}

export function postForFile(path, fields) {
  return postJson(path, fields, async (response) => ({
    ok: true,
    name: decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]),
    warnings: JSON.parse(response.headers.get("Gcvuv-Warnings")),
    content: await response.blob(),
  }));
}

async function send(path, type, body, patienceMs, read) {
  const options = { method: "POST", headers: { "Content-Type": type }, body };
  try {
    return await read(await request(path, options, patienceMs));
  } catch (error) {
    const unsure = "No answer came. Look at the state before you try again.";
    const refused = error instanceof Refusal;
    return { ok: false, status: error.status, error: refused ? error.message : unsure };
  }
}

export function command(name, fields = {}) {
  const id = `web-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`;
  const body = { id, command: name, operator: operatorName() || null, ...fields };
  return post("/api/command", "application/json", JSON.stringify(body));
}
