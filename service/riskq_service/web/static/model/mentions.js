// Where a model names its gates and events, so that renaming or deleting one follows through.

import { mapOf } from "../mappings.js";
import { Refusal, dropIn, entriesOf, getIn, isMap, keysOf, listOf, own, setIn, withKeys } from "./paths.js";
import { structureOf } from "./structure.js";

const patterns = (text) => text.trim().split(/\s+/).map((pattern) => pattern.split("."));

/** Sections whose keys are no nodes. Any other is taken to be keyed by nodes, as the server takes a sheet. */
const OTHERWISE_KEYED = new Set(
  `tree elicitation parameters common_causes outcomes event_trees alignments substitutions decisions limits rates
  labels chain life_cycle sweep cut_sets uncertainty simulation sensitivity defaults maintenance vary scenarios job
  inspections`.split(/\s+/),
);
const TABLES = patterns(`tree.gates tree.labels tree.house_events elicitation.opinions maintenance.plan`);
const INNER_TABLES = patterns(`
  noisy_gates.*.links alignments.*.*.house_events event_trees.*.barriers.*.house_events decisions.*.options.*.reduce`);
const NAMES = patterns(`
  tree.top enablers.* common_causes.*.members.* sensitivity.leaves.* substitutions.*.hypothesis.*
  substitutions.*.source.* substitutions.*.target event_trees.*.initiator.gate event_trees.*.barriers.*
  event_trees.*.barriers.*.gate decisions.*.test decisions.*.test.* decisions.*.parallel decisions.*.replace
  inspections.*.events.*`);
/** Mappings from dotted paths, as in --set, to values; and such paths by themselves. */
const CHANGES = patterns(`decisions.*.options.*.set scenarios.* vary`);
const DOTTED = patterns(`decisions.*.set decisions.*.set.*`);

const tablesOf = (sections) => [...TABLES, ...keysOf(sections).filter((key) => !OTHERWISE_KEYED.has(key)).map((key) => [key])];

/** `data` with `change` applied to whatever `pattern` leads to. What is unchanged stays the same object. */
function mapAt(data, [step, ...rest], change) {
  if (step === undefined) return change(data);
  if (typeof data !== "object" || data === null) return data;
  if (step !== "*") return own(data, step) === undefined ? data : setIn(data, [step], mapAt(data[step], rest, change));
  const entries = Object.entries(data).map(([key, value]) => [key, mapAt(value, rest, change)]);
  if (entries.every(([key, value]) => value === data[key])) return data;
  return Array.isArray(data) ? entries.map(([, value]) => value) : mapOf(entries);
}

const mapAll = (data, all, change) => all.reduce((changed, pattern) => mapAt(changed, pattern, change), data);

const isName = (value) => typeof value === "string" || Number.isInteger(value);

function renamer(model, from, to) {
  const groups = keysOf(model.common_causes);
  const ids = structureOf(model);
  function name(value) {
    if (!isName(value)) return value;
    if (String(value) === from) return to;
    // A common cause is called `group[A,B]`.
    const [, group, members] = String(value).match(/^(.+?)\[(.*)\]$/) ?? [];
    return groups.includes(group) ? `${group}[${members.split(",").map(name).join(",")}]` : value;
  }
  const formula = (gate) => mapAt(gate, ["inputs", "*"], (input) => (isMap(input) ? formula(input) : name(input)));
  function dotted(path) {
    if (typeof path !== "string") return path;
    const table = tablesOf({ ...model, [path.split(".")[0]]: {} }).find((steps) => path.startsWith(`${steps.join(".")}.`));
    if (!table) return path;
    // An id may have dots of its own, and the longest that fits is meant.
    const steps = path.split(".").slice(table.length);
    const count = steps.findLastIndex((_, at) => ids.has(steps.slice(0, at + 1).join("."))) + 1 || 1;
    return [...table, name(steps.slice(0, count).join(".")), ...steps.slice(count)].join(".");
  }
  function changes(table) {
    const inputs = (path, value) => {
      if (path === "tree.top") return name(value);
      if (!path.startsWith("tree.gates.")) return value;
      return path.endsWith(".inputs") ? formula({ inputs: value }).inputs : /\.inputs\.\d+$/.test(path) ? name(value) : formula(value);
    };
    return withKeys(keysOf(table).reduce((all, path) => setIn(all, [path], inputs(path, table[path])), table), dotted);
  }
  return function renamed(sections) {
    let data = mapAll(sections, [...tablesOf(sections), ...INNER_TABLES], (table) => withKeys(table, name));
    data = mapAt(data, ["tree", "gates", "*"], formula);
    data = mapAll(mapAll(mapAll(data, NAMES, name), CHANGES, changes), DOTTED, dotted);
    return mapAll(data, patterns("job.model job.input"), renamed);
  };
}

/** Refuses a name that a new or a renamed node cannot have. */
export function checkName(model, id) {
  if (!id) throw new Refusal("Give it a name.");
  if (structureOf(model).has(id)) throw new Refusal(`The tree already has ${id}.`);
}

/** The question with `change` applied to the input of each analysis that was asked. */
const inQuestions = (change) => (question) => mapAll(question, patterns("input earlier.*"), change);

/** The model with a node renamed, how its questions `follow`, and the sections in which the old name still stands. */
export function renameNode(model, from, to) {
  checkName(model, to);
  const clash = tablesOf(model).find((table) => [from, to].every((id) => getIn(model, [...table, id]) !== undefined));
  if (clash) throw new Refusal(`${to} already has an entry in ${clash.join(".")}. Remove that first, or choose another name.`);
  const renamed = renamer(model, from, to);
  const changed = renamed(model);
  const left = keysOf(changed).filter((key) => key !== "tree" && holds(changed[key], from));
  return { model: changed, follow: { redo: inQuestions(renamed), undo: inQuestions(renamer(changed, to, from)) }, left };
}

const holds = (data, text) =>
  typeof data === "object" && data ? Object.entries(data).some(([key, value]) => (isMap(data) && key === text) || holds(value, text)) : data === text;

/** The nodes that sections outside the tree depend on, such as an event tree's barriers. */
export function neededElsewhere(model) {
  const needed = new Set();
  const note = (value) => (isName(value) && needed.add(String(value)), value);
  mapAll(model, NAMES.filter(([section]) => !["tree", "enablers"].includes(section)), note);
  return needed;
}

/** The model without these nodes' entries in any table. */
export function forgetNodes(model, ids) {
  let rest = model;
  for (const table of tablesOf(model)) {
    const entries = entriesOf(getIn(rest, table));
    const kept = entries.filter(([id]) => !ids.has(id));
    if (kept.length === entries.length) continue;
    const mayGo = !kept.length && !["gates", "opinions", "plan"].includes(table.at(-1));
    rest = setIn(rest, table, mayGo ? undefined : mapOf(kept));
  }
  const enablers = listOf(rest.enablers).filter((id) => !ids.has(String(id)));
  if (enablers.length < listOf(rest.enablers).length) rest = setIn(rest, ["enablers"], enablers);
  return ids.has(String(rest.tree?.top)) ? dropIn(rest, ["tree", "top"]) : rest;
}

/** The model with a parameter renamed in every expression that uses it. */
export function renameParameter(model, from, to) {
  const expression = (value, key) => {
    if (Array.isArray(value)) return value.map((item) => expression(item));
    if (isMap(value)) return mapOf(entriesOf(value).map(([name, item]) => [name, expression(item, name)]));
    return value === from && !["model", "distribution", "deviate"].includes(key) ? to : value;
  };
  const places = patterns(`
    parameters.* probabilities.* lifetimes.* common_causes.*.probability common_causes.*.beta common_causes.*.factors
    event_trees.*.initiator.frequency event_trees.*.factors.* event_trees.*.barriers.*.when decisions.*.parts.*.probability`);
  const path = (text) => (typeof text === "string" && `${text}.`.startsWith(`parameters.${from}.`) ? `parameters.${to}${text.slice(11 + from.length)}` : text);
  let data = mapAt(model, ["parameters"], (table) => withKeys(table, (key) => (key === from ? to : key)));
  data = mapAll(data, places, (value) => expression(value));
  return mapAll(mapAll(data, CHANGES, (table) => withKeys(table, path)), DOTTED, path);
}
