// Joins two people's edits of one model. What both changed, and differently, is a clash.

import { getIn, isMap, keysOf, own } from "../paths.js";
import { UNORDERED, typeOf } from "../structure.js";

/** Whatever the order of the keys. */
export function isEqual(one, other) {
  if (typeof one !== "object" || typeof other !== "object" || !one || !other) return one === other;
  const keys = Object.keys(one);
  return Array.isArray(one) === Array.isArray(other) && keys.length === Object.keys(other).length && keys.every((key) => isEqual(one[key], own(other, key)));
}

/**
 * A table's entries are independent, so they are joined one by one. An entry is not: one person's
 * rate with the other's failure model is a component that neither described.
 */
const isTable = (path) => path.length < 2 || (path.length === 2 && ["tree.gates", "tree.labels", "tree.house_events", "elicitation.opinions"].includes(path.join(".")));

const areMaps = (values) => values.every((value) => value === undefined || isMap(value));

/** Each `{path, before, after}` in which `after` differs. */
export function changesOf(before, after, path = []) {
  if (isEqual(before, after)) return [];
  if (!isTable(path) || !areMaps([before, after])) return [{ path, before, after }];
  return [...new Set([...keysOf(before), ...keysOf(after)])].flatMap((key) => changesOf(own(before, key), own(after, key), [...path, key]));
}

/** `decide({path, mine, theirs})` gives the value for a clash. */
export function merged(base, mine, theirs, decide) {
  const hasSamePanel = [mine, theirs].every((model) => isEqual(...[base, model].map((each) => getIn(each, ["elicitation", "experts"]))));

  function join(path, sides) {
    const [before, ours, others] = sides;
    if (isEqual(before, ours) || isEqual(ours, others)) return others;
    if (isEqual(before, others)) return ours;
    const table = path.slice(0, -1).join(".");
    const inner = (key) => join([...path, key], sides.map((side) => own(side, key)));
    // Each expert's opinion stands by itself.
    const isOpinions = table === "elicitation.opinions" && ours !== undefined && others !== undefined;
    if ((isTable(path) || isOpinions) && areMaps(sides)) {
      const entries = [...new Set([...keysOf(others), ...keysOf(ours)])].map((key) => [key, inner(key)]).filter(([, value]) => value !== undefined);
      return entries.length || (ours && others) ? Object.fromEntries(entries) : undefined;
    }
    if (isOpinions && hasSamePanel && sides.every((side) => Array.isArray(side) && side.length === ours.length)) return ours.map((_, at) => inner(at));
    return (table === "tree.gates" && joinedInputs(...sides)) || decide({ path, mine: ours, theirs: others });
  }

  return join([], [base, mine, theirs]);
}

/** A gate with both people's inputs, where neither their order nor their number is part of its logic. */
function joinedInputs(base, mine, theirs) {
  const isPlain = (gate) => Array.isArray(gate?.inputs) && keysOf(gate).length === 2 && typeOf(gate) === typeOf(base) && !gate.inputs.some(isMap);
  if (![base, mine, theirs].every(isPlain) || !UNORDERED.has(typeOf(base))) return null;
  const [before, ours, others] = [base, mine, theirs].map(({ inputs }) => new Set(inputs.map(String)));
  const kept = [...others].filter((id) => ours.has(id) || !before.has(id));
  return { ...theirs, inputs: [...kept, ...[...ours].filter((id) => !before.has(id) && !others.has(id))] };
}
