// What a model's tree holds, however unfinished or wrong it is.

import { entriesOf, isMap, keysOf, listOf, own } from "./paths.js";

/** Gates that act on their inputs and have no output, so that they are never the top event. */
const WITHOUT_OUTPUT = ["fdep", "pdep", "mutex"];

/** In any other gate the order of the inputs counts. */
export const UNORDERED = new Set(["and", "or", "atleast", "xor", "nand", "nor", "cardinality", "mutex"]);

export const SPARES = ["spare", "csp", "wsp", "hsp"];

export const typeOf = (formula) => String(own(formula, "type") ?? "?").trim().toLowerCase();

export const inputsOf = (formula) => listOf(own(formula, "inputs"));

/** The ids in an input, which may be a nested formula. */
export const idsIn = (input) => (isMap(input) ? inputsOf(input).flatMap(idsIn) : [String(input)]);

const structures = new WeakMap();
const NO_TREE = {};

/** `{gates, events, houses, parents, roots, tops}`. The first root is the top event. */
export function structureOf(model) {
  const tree = isMap(model.tree) ? model.tree : NO_TREE;
  if (!structures.has(tree)) structures.set(tree, read(tree));
  return structures.get(tree);
}

function read(tree) {
  const gates = new Map(entriesOf(tree.gates));
  const houses = new Set(keysOf(tree.house_events));
  const parents = new Map();
  for (const [id, formula] of gates) {
    for (const input of new Set(inputsOf(formula).flatMap(idsIn))) {
      if (!parents.has(input)) parents.set(input, []);
      parents.get(input).push(id);
    }
  }
  const hasOutput = (id) => !WITHOUT_OUTPUT.includes(typeOf(gates.get(id)));
  const stated = tree.top === undefined || tree.top === null ? [] : [String(tree.top)];
  const parentless = [...gates.keys()].filter((id) => !(parents.get(id) ?? []).some(hasOutput));
  const likely = parentless.filter((id) => hasOutput(id) && !parents.has(id) && typeOf(gates.get(id)) !== "seq");
  const tops = [...new Set([...stated, ...(likely.length ? likely : parentless.filter(hasOutput))])];
  const roots = [...new Set([...tops, ...parentless.filter((id) => !parents.has(id))])];
  // Gates that are only in a cycle have no root above them, but must be seen to be mended.
  const reached = below(gates, roots);
  for (const id of gates.keys()) {
    if (reached.has(id)) continue;
    roots.push(id);
    for (const each of below(gates, [id])) reached.add(each);
  }
  const events = [...reached].filter((id) => !gates.has(id) && !houses.has(id));
  return { gates, houses, parents, roots, tops, events, has: (id) => reached.has(id) || houses.has(id) };
}

/** The ids of `starts` and of all that is under them, nearest first. */
export function below(gates, starts) {
  const found = new Set(starts);
  for (const id of found) for (const input of inputsOf(gates.get(id)).flatMap(idsIn)) found.add(input);
  return found;
}

export const hasSpares = (model) => [...structureOf(model).gates.values()].some((gate) => SPARES.includes(typeOf(gate)));

/** What the input at this place is to its gate, where the order counts. */
export function partIn(gate, at) {
  const type = typeOf(gate);
  if (UNORDERED.has(type) || inputsOf(gate).length < 2) return "";
  if (SPARES.includes(type)) return at ? `spare ${at}` : "primary";
  const parts = own({ fdep: ["trigger", "dependent"], pdep: ["trigger", "dependent"], imply: ["if", "then"], inhibit: ["event", "condition"] }, type);
  return parts?.[Math.min(at, 1)] ?? `no. ${at + 1}`;
}

export function labelOf(model, id) {
  const label = own(own(model.tree, "labels"), id);
  return label === undefined || label === null ? "" : String(label);
}
