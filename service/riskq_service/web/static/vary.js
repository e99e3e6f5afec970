// "Vary this": hands a number of a job or a model to the view that sets up its study.

import { pathText } from "./form/words.js";
import { parseJson } from "./mappings.js";

export const STUDY = "study";
/** `#vary/model` lists the numbers of the model that is open. */
export const DRAFT = "model";

const KEY = "riskq-vary";
let chosen = null;

/**
 * Give a `job` ({analysis, model, input}) or a `model`. `path` leads to the number in the merged
 * input, as a list of keys or with dots. `value` is the number as written, and Its `label` is by
 * default its path, with the tree's `labels`.
 */
export function varyThis({ job, model, path, value, label, labels = model?.tree?.labels }) {
  const steps = [path].flat();
  chosen = { job, model, path: steps.join("."), value, label: label ?? pathText(steps, labels) };
  try {
    sessionStorage.setItem(KEY, JSON.stringify(chosen));
  } catch {
    // A model too large for the storage is varied all the same, but not after a reload.
    sessionStorage.removeItem(KEY);
  }
  location.hash = "vary";
}

export const numberToVary = () => chosen ?? parseJson(sessionStorage.getItem(KEY));
