// Joins two people's edits of one model. What both changed, and differently, is a clash.

import { mapOf } from "../../mappings.js";
import { byName, namesOf } from "../experts.js";
import { OPINIONS } from "../failures.js";
import { entriesOf, getIn, isMap, keysOf, own, same, setIn } from "../paths.js";
import { UNORDERED, typeOf } from "../structure.js";

/** The mappings in which the order of the keys carries meaning. */
const ORDERED = /^(elicitation\.experts|event_trees\..+\.barriers|decisions|lifetimes|vary)$/s;

/** Whether the keys that both have stand in another order, where that counts. */
function isReordered(one, other, path) {
  const shared = (first, second) => keysOf(first).filter((key) => own(second, key) !== undefined);
  return ORDERED.test(path.join(".")) && !same(shared(one, other), shared(other, one));
}

export function isEqual(one, other, path = []) {
  if (typeof one !== "object" || typeof other !== "object" || !one || !other) return one === other;
  const keys = Object.keys(one);
  if (Array.isArray(one) !== Array.isArray(other) || keys.length !== Object.keys(other).length) return false;
  return keys.every((key) => isEqual(one[key], own(other, key), [...path, key])) && !isReordered(one, other, path);
}

/**
 * A table's entries are independent, so they are joined one by one. An entry is not: one person's
 * rate with the other's failure model is a component that neither described.
 */
const isTable = (path) => path.length < 2 || (path.length === 2 && ["tree.gates", "tree.labels", "tree.house_events", "elicitation.opinions"].includes(path.join(".")));

const areMaps = (values) => values.every((value) => value === undefined || isMap(value));

/** Each `{path, before, after}` in which `after` differs. */
export function changesOf(before, after, path = []) {
  if (isEqual(before, after, path)) return [];
  if (!isTable(path) || !areMaps([before, after]) || isReordered(before, after, path)) return [{ path, before, after }];
  return [...new Set([...keysOf(before), ...keysOf(after)])].flatMap((key) => changesOf(own(before, key), own(after, key), [...path, key]));
}

/** The model with its opinions by name, so that none passes to another expert in a merge. */
function withNamedOpinions(model) {
  const names = namesOf(model);
  const named = (row) => (Array.isArray(row) && row.length <= names.length ? mapOf(entriesOf(byName(row, names)).filter(([, opinion]) => opinion !== null)) : row);
  const rows = entriesOf(getIn(model, OPINIONS));
  return rows.length ? setIn(model, OPINIONS, mapOf(rows.map(([id, row]) => [id, named(row)]))) : model;
}

/** `decide({path, mine, theirs})` gives the value for a clash. */
export function merged(base, mine, theirs, decide) {
  const hasSamePanel = [mine, theirs].every((model) => same(namesOf(base), namesOf(model)));
  const haveBothEdited = [mine, theirs].every((model) => !same(base.elicitation, model.elicitation));

  function join(path, sides) {
    const [before, ours, others] = sides;
    if (isEqual(before, ours, path) || isEqual(ours, others, path)) return others;
    if (isEqual(before, others, path)) return ours;
    const table = path.slice(0, -1).join(".");
    const inner = (key) => join([...path, key], sides.map((side) => own(side, key)));
    // Each expert's opinion stands by itself.
    const isOpinions = table === "elicitation.opinions" && ours !== undefined && others !== undefined;
    if ((isTable(path) || isOpinions) && areMaps(sides)) {
      const keys = (isReordered(before, ours, path) ? [ours, others] : [others, ours]).flatMap(keysOf);
      const entries = [...new Set(keys)].map((key) => [key, inner(key)]).filter(([, value]) => value !== undefined);
      return entries.length || (ours && others) ? mapOf(entries) : undefined;
    }
    if (isOpinions && hasSamePanel && sides.every((side) => Array.isArray(side) && side.length === ours.length)) return ours.map((_, at) => inner(at));
    return (table === "tree.gates" && joinedInputs(...sides)) || decide({ path, mine: ours, theirs: others });
  }

  const models = [base, mine, theirs];
  return join([], haveBothEdited && !hasSamePanel ? models.map(withNamedOpinions) : models);
}

/** A gate with both people's inputs, where neither their order nor their number is part of its logic. */
function joinedInputs(base, mine, theirs) {
  const isPlain = (gate) => Array.isArray(gate?.inputs) && keysOf(gate).length === 2 && typeOf(gate) === typeOf(base) && !gate.inputs.some(isMap);
  if (![base, mine, theirs].every(isPlain) || !UNORDERED.has(typeOf(base))) return null;
  const [before, ours, others] = [base, mine, theirs].map(({ inputs }) => new Set(inputs.map(String)));
  const kept = [...others].filter((id) => ours.has(id) || !before.has(id));
  return { ...theirs, inputs: [...kept, ...[...ours].filter((id) => !before.has(id) && !others.has(id))] };
}
