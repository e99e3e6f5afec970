// Changes to a tree's structure. A node is one of the layout's: its `slot` is the path of the input
// that it stands for, and a gate's `formula` is the path of its type and inputs.

import { checkName, forgetNodes, neededElsewhere } from "../mentions.js";
import { Refusal, dropIn, getIn, setIn, startsWith } from "../paths.js";
import { below, idsIn, inputsOf, structureOf } from "../structure.js";

/** The numbers that a type of gate takes beside its inputs, each with its title. */
export const GATE_NUMBERS = new Map([
  ["atleast", { k: "Inputs that must occur" }],
  ["cardinality", { min: "At least", max: "At most" }],
  ["pdep", { probability: "Probability" }],
]);

export const gatePath = (id) => ["tree", "gates", id];

const newGate = (model, id, inputs = []) => setIn(model, gatePath(id), { type: "or", inputs });

export function addTop(model, id) {
  checkName(model, id);
  return newGate(model, id);
}

/** A probability table knows its gate's inputs only by their places, and would pass to others unseen. */
function checkMovable(model, slot) {
  if (slot?.length !== 5 || getIn(model, ["probability_tables", slot[2]]) === undefined) return;
  throw new Refusal(`The probability table of ${slot[2]} follows the order of its inputs. Change both together, in the YAML.`);
}

function append(model, gate, input) {
  const inputs = inputsOf(getIn(model, gate.formula));
  const owner = gate.formula[2];
  if (typeof input !== "object" && inputs.map(String).includes(String(input))) {
    throw new Refusal(`${input} is already an input of this gate.`);
  }
  if (below(structureOf(model).gates, idsIn(input)).has(owner)) throw new Refusal("A gate cannot be an input of itself, or of a gate under it.");
  return setIn(model, [...gate.formula, "inputs"], [...inputs, input]);
}

/** A name that the tree already has is shared, whatever the `kind`: "event", "gate" or "house". */
export function addInput(model, gate, id, kind) {
  if (!id) throw new Refusal("Give it a name.");
  const added = append(model, gate, id);
  if (structureOf(model).has(id) || kind === "event") return added;
  return kind === "gate" ? newGate(added, id) : setIn(added, ["tree", "house_events", id], false);
}

/** With `share`, the node also stays where it is. */
export function moveNode(model, node, gate, share) {
  if (!node.id && startsWith(gate.formula, node.slot)) throw new Refusal("A formula cannot go inside itself.");
  if (!share) checkMovable(model, node.slot);
  const added = append(model, gate, node.slot ? getIn(model, node.slot) : node.id);
  return share || !node.slot ? added : setIn(added, node.slot, undefined);
}

export function reorder(model, node, step) {
  const [list, at] = [node.slot.slice(0, -1), node.slot.at(-1)];
  const inputs = getIn(model, list);
  if (!(at + step in inputs)) return model;
  checkMovable(model, node.slot);
  return setIn(model, list, inputs.with(at, inputs[at + step]).with(at + step, inputs[at]));
}

/** Takes the node from its gate, and forgets whatever nothing else then uses. `gone` has those ids. */
export function removeNode(model, node) {
  checkMovable(model, node.slot);
  const { gates, roots } = structureOf(model);
  const under = below(gates, node.slot ? idsIn(getIn(model, node.slot)) : [node.id]);
  const rest = node.slot ? setIn(model, node.slot, undefined) : model;
  const needed = neededElsewhere(model);
  if (!node.slot && needed.has(node.id)) throw new Refusal(`Another section of the model uses ${node.id}. Change that first, in the YAML.`);
  const starts = [...roots.filter((id) => node.slot || id !== node.id), ...needed];
  const kept = below(structureOf(rest).gates, starts);
  const gone = new Set([...under].filter((id) => !kept.has(id)));
  if (!node.slot && !gone.size) return { model: dropIn(model, ["tree", "top"]), gone };
  const left = forgetNodes(rest, gone);
  return { model: structureOf(left).roots.length ? left : setIn(left, ["tree"], undefined), gone };
}

export function withType(model, node, type) {
  const before = getIn(model, node.formula);
  const count = inputsOf(before).length;
  const starting = { k: Math.min(2, count) || 2, min: 1, max: count || 1 };
  let gate = setIn(before, ["type"], type);
  for (const key of [...GATE_NUMBERS.values()].flatMap(Object.keys)) {
    gate = setIn(gate, [key], key in (GATE_NUMBERS.get(type) ?? {}) ? (gate[key] ?? starting[key]) : undefined);
  }
  return setIn(model, node.formula, gate);
}

/** Makes a node an "event", a "gate" or a "house" event. What it was is forgotten, but not its label. */
export function withRole(model, node, role) {
  let rest = model;
  if (node.formula) {
    if (!node.slot) throw new Refusal("A top gate stays a gate.");
    for (let at = inputsOf(getIn(model, node.formula)).length - 1; at >= 0; at--) {
      rest = removeNode(rest, { slot: [...node.formula, "inputs", at] }).model;
    }
    rest = setIn(rest, node.formula, undefined);
  }
  for (const table of [["tree", "house_events"], ["probabilities"], ["lifetimes"], ["beliefs"]]) rest = dropIn(rest, [...table, node.id]);
  rest = setIn(rest, ["elicitation", "opinions", node.id], undefined);
  if (role === "house") return setIn(rest, ["tree", "house_events", node.id], false);
  return role === "gate" ? newGate(rest, node.id) : rest;
}

/** Puts a new gate, which is given a free name, between the node and its parent. */
export function gateAbove(model, node) {
  let id = "gate 1";
  for (let number = 2; structureOf(model).has(id); number++) id = `gate ${number}`;
  const added = newGate(model, id, [node.slot ? getIn(model, node.slot) : node.id]);
  if (node.slot) return { id, model: setIn(added, node.slot, id) };
  return { id, model: String(model.tree.top) === node.id ? setIn(added, ["tree", "top"], id) : added };
}
