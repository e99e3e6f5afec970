// Requests to the service, with the bearer token if there is one.

import { parseJson } from "./mappings.js";
import { token } from "./token.js";

// Relative to this file, so that the pages work under a proxy's prefix.
export const ROOT = new URL("../", import.meta.url);

/** Has an "outcome" event for each request, whose detail is its Problem or null. */
export const outcomes = new EventTarget();

/** A refusal by the service, or with status 0 a failure to reach it. */
export class Problem extends Error {
  constructor(status, document = {}) {
    super(document.detail || document.title || `The service answered with status ${status}.`);
    this.status = status;
    this.errors = document.errors ?? [];
    this.warnings = document.warnings ?? [];
    this.outage = [0, 502, 503, 504].includes(status);
  }
}

/** Resolves to `{status, headers, content, problem}`, whatever the status. `json` is a body to send. */
export async function send(path, { headers = {}, seconds = 300, json, signal, ...options } = {}) {
  const authorization = token() ? { Authorization: `Bearer ${token()}` } : {};
  const type = json === undefined ? {} : { "Content-Type": "application/json" };
  let reply;
  try {
    const response = await fetch(new URL(path, ROOT), {
      ...(json === undefined ? {} : { method: "POST", body: JSON.stringify(json) }),
      ...options,
      headers: { ...type, ...headers, ...authorization },
      cache: "no-cache",
      signal: AbortSignal.any([AbortSignal.timeout(seconds * 1000), signal].filter(Boolean)),
    });
    reply = { status: response.status, headers: response.headers, content: await response.blob(), problem: null };
  } catch {
    signal?.throwIfAborted();
    throw announced(new Problem(0, { detail: "The service cannot be reached." }));
  }
  if (reply.status >= 400) {
    reply.problem = new Problem(reply.status, await reply.content.text().then(parseJson).catch(() => ({})));
  }
  announced(reply.problem);
  return reply;
}

function announced(problem) {
  outcomes.dispatchEvent(new CustomEvent("outcome", { detail: problem }));
  return problem;
}

export async function request(path, options) {
  const { content, problem } = await send(path, options);
  if (problem) throw problem;
  return content;
}

export const requestText = async (path, options) => (await request(path, options)).text();

export const requestJson = async (path, options) => parseJson(await requestText(path, options));

export const jobPath = (id, part = "") => `v1/jobs/${encodeURIComponent(id)}${part && "/"}${part}`;

let submission = {};

/** Submits a job, as an object or as text, and resolves to its status. */
export async function submitJob(job) {
  const text = typeof job === "string" ? job : JSON.stringify(job);
  // The key outlives a lost reply, so that submitting again makes no second job.
  if (submission.text !== text) submission = { text, key: crypto.getRandomValues(new Uint32Array(4)).join("-") };
  const status = await requestJson("v1/jobs", posting(text, { "Idempotency-Key": submission.key }));
  submission = {};
  return status;
}

/** The options of a request whose body is `text`, in JSON or YAML. */
export function posting(text, headers = {}) {
  let type = "application/json";
  try {
    parseJson(text);
  } catch {
    type = "application/yaml";
  }
  return { method: "POST", body: text, headers: { ...headers, "Content-Type": type } };
}
