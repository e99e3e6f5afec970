// The grid of failure data: a row for each basic event.
//
// A table has its `path` in a model, `rows(model)`, `columns(model)`, `cell(model, row, column)`,
// `set(model, row, column, value, note)`, and `take(model, pasted, note)` for a paste with a header.
// A row has an `id` and a `path`. A column's `kind` is "id", "text" or "number". A cell has a `value`,
// its `path` where it can have errors, and `locked` to say why it cannot be changed.

import { listing } from "../controls.js";
import { FIXED, argumentTitle, failureOf, kindTitle, kinds, withArgument, withEntry, withKind, withProbability } from "../failures.js";
import { dropIn, entriesOf, getIn, keysOf, own, putIn } from "../paths.js";
import { hasSpares, labelOf, structureOf } from "../structure.js";
import { words } from "../words.js";

const USUAL = ["probability", "rate", "mttr", "interval"];
const EXAMPLES = { probability: "0.01", rate: "2e-6/h", mttf: "5 years", mttr: "8 h", interval: "1 year", scale: "6 years", dormancy: "0 cold, 1 hot" };

export const EVENT = { key: "id", title: "Event", kind: "id" };
export const LABEL = { key: "label", title: "Description", kind: "text", isWide: true };

export const failureColumn = (key) => ({ key, title: argumentTitle(key), kind: "number", example: own(EXAMPLES, key) });

export const withLabel = (model, id, text) => putIn(model, ["tree", "labels", id], text);

export function withLabels(model, labels) {
  const { has } = structureOf(model);
  return entriesOf(labels).reduce((all, [id, text]) => (has(id) ? withLabel(all, id, text) : all), model);
}

const byName = new Intl.Collator("en", { numeric: true }).compare;

/** The tree's events, and whatever else has an entry in one of `tables`. By name, so that no edit moves a row. */
export function eventIds(model, ...tables) {
  return [...new Set([...structureOf(model).events, ...tables.flatMap(keysOf)])].sort(byName);
}

export function noteStrangers(model, ids, note) {
  const { has } = structureOf(model);
  const strangers = ids.filter((id) => !has(id));
  if (strangers.length) note(`The tree does not have ${listing(strangers)}.`);
}

export const failureTable = {
  path: "probabilities",
  title: "Failure data",
  hint: "Give each event a probability, or a rate with its repair time and test interval. Times and rates take units, such as 8 h or 0.02 per year.",

  rows: (model) => eventIds(model, model.probabilities, model.lifetimes).map((id) => ({ id, path: [getIn(model, ["lifetimes", id]) === undefined ? "probabilities" : "lifetimes", id] })),

  columns(model) {
    const keys = new Set(USUAL);
    for (const id of [...keysOf(model.probabilities), ...keysOf(model.lifetimes)]) {
      const { kind, values } = failureOf(model, id);
      for (const key of [...(own(words.failure_models, kind)?.needs ?? []), ...keysOf(values)]) keys.add(key);
    }
    if (model.dormancy || hasSpares(model)) keys.add("dormancy");
    return [EVENT, LABEL, { key: "model", title: "Fails by", kind: "text", choices: kinds().map(kindTitle) }, ...[...keys].map(failureColumn)];
  },

  /** Columns that can be added. */
  further: () => [...new Set(Object.values(words.failure_models).flatMap((each) => each.arguments))].map(failureColumn),

  cell(model, { id }, { key }) {
    if (key === "label") return { value: labelOf(model, id) };
    if (key === "dormancy") return { value: getIn(model, [key, id]), path: [key, id] };
    const { path, entry, kind, values, elsewhere, group } = failureOf(model, id);
    const locked = group === undefined ? undefined : `It takes its data from the common cause ${group}, under Settings.`;
    if (key === "model") return { value: kind && kindTitle(kind), placeholder: elsewhere, locked, path: [...path, own(entry, "distribution") ? "distribution" : key] };
    if (key === "probability") return !kind || kind === FIXED ? { value: entry, path, locked } : {};
    return { value: own(values, key), path: [...path, key], locked };
  },

  set(model, { id }, { key }, value, note) {
    if (key === "label") return withLabel(model, id, value);
    if (key === "dormancy") return putIn(model, [key, id], value);
    if (key === "model") return withKind(model, id, value, note);
    return key === "probability" ? withProbability(model, id, value, note) : withArgument(model, id, key, value, note);
  },

  take(model, { entries, labels, beside }, note) {
    noteStrangers(model, keysOf(entries), note);
    const poorer = keysOf(entries).filter((id) => keysOf(failureOf(model, id).values).some((key) => own(entries[id], key) === undefined));
    if (poorer.length) note(`A row replaces all of its event's data, so these lose values that the paste lacks: ${listing(poorer)}.`);
    let rest = entriesOf(entries).reduce((all, [id, entry]) => withEntry(all, id, entry, note), model);
    for (const [section, table] of entriesOf(beside)) for (const [id, entry] of entriesOf(table)) rest = putIn(rest, [section, id], entry);
    return withLabels(rest, labels);
  },

  /** What the service needs to know in order to read a paste. */
  context: (model) => ({ dynamic: Boolean(model.dormancy || model.repairs) || hasSpares(model) }),

  remove: (model, { path }) => dropIn(model, path),
};
