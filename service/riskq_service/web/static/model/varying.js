// "Vary this" for a cell of the model.

import { varyThis } from "../vary.js";
import { draft } from "./draft.js";
import { typingDone } from "./grids/typing.js";

export const canVary = ({ path, value }) => Boolean(path) && (typeof value === "number" || (typeof value === "string" && /^[-+]?\.?\d/.test(value)));

/** `current()` gives the cell and its name. */
export async function vary(bench, current) {
  await typingDone();
  const [cell, label] = current();
  if (canVary(cell)) varyThis({ model: draft.model, path: cell.path, value: cell.value, label });
  else bench.refuse("Go to a cell with a number first.");
}
