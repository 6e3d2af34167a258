// Every request that the console makes. Addresses are relative, so that it works under a proxy's sub-path.

import { withQuery } from "../view/links.js";

const ANSWER_WITHIN_MS = 30_000;
const MOST_ROWS = 100_000;

/** `status` is 0 where nothing answered. */
export class ApiError extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

const kept = new Map();
let csrfToken = null;
let clockAheadMs = 0;
let sentences = "si";

/** The service's time: a control room's computer may have a wrong clock. */
export const now = () => Date.now() + clockAheadMs;

async function request(method, address, body, alsoGood) {
  const headers = {
    ...(body && { "Content-Type": "application/json" }),
    ...(csrfToken && { "X-CSRF-Token": csrfToken }),
  };
  let reply, text;
  try {
    const signal = AbortSignal.timeout(ANSWER_WITHIN_MS);
    reply = await fetch(address, { method, headers, body: body && JSON.stringify(body), cache: "no-store", signal });
    text = await reply.text();
  } catch {
    throw new ApiError(0, "The service does not answer.");
  }
  // The header lags by up to two seconds, and a slow reply by more.
  const aheadMs = Date.parse(reply.headers.get("Date")) + 1000 - Date.now();
  if (Math.abs(aheadMs - clockAheadMs) > 5000) clockAheadMs = aheadMs;
  let content;
  try {
    content = text ? JSON.parse(text) : null;
  } catch {
    throw new ApiError(reply.ok ? 0 : reply.status, `The reply (HTTP ${reply.status}) is not the service's.`);
  }
  if (reply.ok || reply.status === alsoGood) return content;
  throw new ApiError(reply.status, content?.detail ?? `The service answered HTTP ${reply.status}.`);
}

/** What changes slowly may be kept for `keepS` seconds, or until this console changes something. */
export function rows(path, query = {}, keepS = 0) {
  const address = withQuery(`api/v1/${path}`, { limit: MOST_ROWS, ...query });
  for (const [key, { until }] of kept) if (until <= Date.now()) kept.delete(key);
  if (kept.has(address)) return kept.get(address).reply;
  const reply = request("GET", address);
  if (keepS) {
    kept.set(address, { reply, until: Date.now() + 1000 * keepS });
    reply.catch(() => kept.delete(address));
  }
  return reply;
}

export const writeSentencesIn = (system) => (sentences = system);

/** For rows that hold a finding's sentence, which the service writes in the reader's units. */
export const wordedRows = (path, query, keepS) => rows(path, { ...query, sentences }, keepS);

export async function post(path, body = {}) {
  const send = () => request("POST", `api/v1/${path}`, body).finally(() => kept.clear());
  try {
    return await send();
  } catch (error) {
    // Another tab may have logged in since.
    const used = csrfToken;
    const current = error.status === 403 && (await session().catch(() => null));
    if (!current || current.csrf_token === used) throw error;
    return send();
  }
}

export const stationPath = (id, rest) => `stations/${encodeURIComponent(id)}/${rest}`;

export const health = () => request("GET", "healthz", undefined, 503);

export async function session() {
  const current = await request("GET", "api/v1/session");
  csrfToken = current.csrf_token;
  return current;
}

export const logIn = (token) => post("session", { token });

export async function logOut() {
  await session();
  await request("DELETE", "api/v1/session");
  kept.clear();
}
