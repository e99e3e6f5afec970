// What the service can run. It changes only when the service restarts, so it is asked once.

import { requestJson } from "./api.js";

const replies = new Map();

function once(path) {
  if (!replies.has(path)) {
    replies.set(path, requestJson(path, { seconds: 60 }));
    replies.get(path).catch(() => replies.delete(path));
  }
  return replies.get(path);
}

export const analyses = async () => (await once("v1/analyses")).analyses;

/** An analysis with its schemas and its example. */
export const analysis = (name) => once(`v1/analyses/${encodeURIComponent(name)}`);
