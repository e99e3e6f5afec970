// Who is on a model's panel, and whose each opinion is.

import { mapOf } from "../mappings.js";
import { OPINIONS } from "./failures.js";
import { entriesOf, getIn, isMap, keysOf, listOf } from "./paths.js";

export const EXPERTS = ["elicitation", "experts"];

/** The experts as a list of `{name, ...}`, in whichever way the model has them. */
export function expertsOf(model) {
  const given = getIn(model, EXPERTS);
  if (Array.isArray(given)) return given.map((each) => (isMap(each) ? { ...each, name: String(each.name ?? "") } : { name: String(each) }));
  if (isMap(given)) return entriesOf(given).map(([name, each]) => (isMap(each) ? { name, ...each } : { name, weight: each }));
  return [...new Set(entriesOf(getIn(model, OPINIONS)).flatMap(([, row]) => keysOf(row)))].map((name) => ({ name }));
}

export const namesOf = (model) => expertsOf(model).map(({ name }) => name);

/** An event's opinions as a mapping. A list of them is in the order of `names`. */
export const byName = (row, names) => (isMap(row) ? row : mapOf(listOf(row).map((opinion, at) => [names[at], opinion])));
