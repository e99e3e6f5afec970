// "Vary this" for a cell of the model.

import { varyThis } from "../vary.js";
import { draft } from "./draft.js";

export const canVary = ({ path, value }) => Boolean(path) && (typeof value === "number" || (typeof value === "string" && /^[-+]?\.?\d/.test(value)));

export function vary(bench, cell, label) {
  if (canVary(cell)) varyThis({ model: draft.model, path: cell.path, value: cell.value, label });
  else bench.refuse("Go to a cell with a number first.");
}
