// "Vary this": hands a number of a job or a model to the view that sets up its study.

export const STUDY = "study";

const KEY = "riskq-vary";
let chosen = null;

/**
 * Give a `job` ({analysis, model, input}) or a `model`. `path` leads to the number in the merged
 * input, as a list of keys or with dots. `value` is the number as written, and `label` names it.
 */
export function varyThis({ job, model, path, value, label }) {
  chosen = { job, model, path: Array.isArray(path) ? path.join(".") : path, value, label };
  try {
    sessionStorage.setItem(KEY, JSON.stringify(chosen));
  } catch {
    // A model too large for the storage is varied all the same, but not after a reload.
    sessionStorage.removeItem(KEY);
  }
  location.hash = "vary";
}

export const numberToVary = () => chosen ?? JSON.parse(sessionStorage.getItem(KEY));
