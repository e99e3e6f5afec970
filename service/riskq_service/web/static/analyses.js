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

/** What each analysis answers, with its examples; and the template workbooks. */
export const questions = () => once("v1/questions");

export async function questionOf(name) {
  const found = (await questions()).questions.find(({ analysis }) => analysis === name);
  if (!found) throw new Error(`This service has no working analysis "${name}".`);
  return found;
}

/** Each question, with how it fits `model`. `inputs` has what was last asked of each analysis. */
export async function fitting(model, inputs = {}) {
  const [all, { fits }] = await Promise.all([questions(), requestJson("v1/questions", { json: { model, inputs } })]);
  return all.questions.map((question) => ({ ...question, ...fits.find(({ analysis }) => analysis === question.analysis) }));
}
