// "Vary this": hands a number of a job or a model to the view that sets up its study.

let chosen = null;

/**
 * Give a `job` ({analysis, model, input}) or a `model`. `path` leads to the number in the merged
 * input, as a list of keys or with dots. `value` is the number as written, and `label` names it.
 */
export function varyThis({ job, model, path, value, label }) {
  chosen = { job, model, path: Array.isArray(path) ? path.join(".") : path, value, label };
  location.hash = "vary";
}

export const numberToVary = () => chosen;
