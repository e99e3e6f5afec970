// The grids of an expert panel: the experts, their scale, and their opinions.

import { mapOf } from "../../mappings.js";
import { listing } from "../controls.js";
import { EXPERTS, byName, expertsOf, namesOf } from "../experts.js";
import { OPINIONS, failureOf } from "../failures.js";
import { Refusal, dropIn, entriesOf, getIn, isMap, keysOf, listOf, own, setIn, withKeys } from "../paths.js";
import { labelOf } from "../structure.js";
import { words } from "../words.js";
import { EVENT, LABEL, eventIds, noteStrangers, withLabel, withLabels } from "./failure-table.js";
import { settingsTable } from "./setting-tables.js";

const SCALE = ["elicitation", "scale"];

const hasOpinions = (model) => keysOf(getIn(model, OPINIONS)).length > 0;
const folded = (name) => name.trim().toLowerCase();

/** The model with other experts. Opinions go by name from then on, so that none passes to another expert. */
function withExperts(model, experts, rename = (name) => name) {
  const before = namesOf(model);
  const after = new Set(experts.map(({ name }) => folded(name)));
  const rows = entriesOf(getIn(model, OPINIONS)).flatMap(([id, row]) => {
    if (listOf(row).length > before.length && before.length) throw new Refusal(`${id} has more opinions than there are experts. Mend that first, in the YAML.`);
    if (!isMap(row) && !before.length) return [[id, row]];
    const named = withKeys(byName(row, before), rename);
    const kept = entriesOf(named).filter(([name, opinion]) => after.has(folded(name)) && opinion !== null);
    return kept.length ? [[id, mapOf(kept)]] : [];
  });
  if (!experts.length) return setIn(model, ["elicitation"], undefined);
  return setIn(setIn(model, EXPERTS, experts), OPINIONS, mapOf(rows));
}

const experts = {
  path: "elicitation.experts",
  title: "Experts",
  hint: "Where an event has no data, experts can judge it. Name them here, and each gets a column below.",
  grows: true,
  isFolded: hasOpinions,
  rows: (model) => namesOf(model).map((id, at) => ({ id, at, path: [...EXPERTS, isMap(getIn(model, EXPERTS)) ? id : at] })),
  columns(model) {
    const keys = new Set(["weight", ...expertsOf(model).flatMap(Object.keys)].filter((key) => key !== "name"));
    return [{ key: "name", title: "Expert", kind: "id" }, ...[...keys].map((key) => ({ key, title: key.charAt(0).toUpperCase() + key.slice(1), kind: "number" }))];
  },
  cell: (model, { at, path }, { key }) => ({ value: own(expertsOf(model)[at], key), path: [...path, key] }),

  set(model, row, { key, kind }, value, note) {
    const all = expertsOf(model);
    if (kind !== "id") return setIn(model, EXPERTS, setIn(all, [row.at, key], value));
    if (value === undefined) return experts.remove(model, row, note);
    if (all.some(({ name }, at) => at !== row.at && folded(name) === folded(value))) throw new Refusal(`There already is an expert ${value}.`);
    if (row.id === undefined) return withExperts(model, [...all, { name: value }]);
    return withExperts(model, setIn(all, [row.at, "name"], value), (name) => (folded(name) === folded(row.id) ? value : name));
  },

  take(model, { entries }) {
    const pasted = new Map(entries.map((expert) => [folded(String(expert.name)), { ...expert, name: String(expert.name) }]));
    const known = expertsOf(model).map((expert) => [folded(expert.name), expert]);
    return withExperts(model, [...new Map([...known, ...pasted]).values()]);
  },

  remove(model, { id, at }, note) {
    if (hasOpinions(model)) note(`The opinions of ${id} went too.`);
    return withExperts(model, expertsOf(model).toSpliced(at, 1));
  },

  context: (model) => ({ weighting: getIn(model, ["elicitation", "weighting"]) }),
};

const scale = settingsTable({
  title: "Scale",
  hint: "The scale gives the terms that the experts use. Every judged probability scales with that of a medium event.",
  isFolded: (model) => hasOpinions(model) && getIn(model, SCALE) !== undefined,
  isHidden: (model) => !model.elicitation,
  columns: () => [
    { key: "scale", title: "Scale", kind: "number", example: "cheliyan", choices: keysOf(words.scales), path: SCALE, isWide: true },
    { key: "reference_rate", title: "Probability of a medium event", kind: "number", example: "0.005", path: ["elicitation", "reference_rate"] },
  ],
});

function termsOf(model) {
  const given = getIn(model, SCALE);
  return isMap(given) ? keysOf(given) : (own(words.scales, folded(String(given))) ?? []);
}

/** Where an expert's opinion stands in a row, which is a list in the experts' order or a mapping. */
const placeIn = (row, { name, at }) => (Array.isArray(row) ? at : (keysOf(row).find((key) => folded(key) === folded(name)) ?? name));

function withOpinion(model, id, expert, opinion, note) {
  const path = [...OPINIONS, id];
  const before = getIn(model, path) ?? {};
  const row = Array.isArray(before)
    ? Array.from({ length: Math.max(before.length, expert.at + 1) }, (_, at) => (at === expert.at ? opinion : before[at]) ?? null)
    : setIn(before, [placeIn(before, expert)], opinion);
  if (Object.values(row).every((each) => each === null)) return setIn(model, path, undefined);
  const { kind, group, path: data } = failureOf(model, id);
  if (group !== undefined) throw new Refusal(`${id} takes its data from the common cause ${group}.`);
  if (kind) note(`The failure data of ${id} was removed, since the experts now judge it.`);
  return setIn(dropIn(model, data), path, row);
}

const opinions = {
  path: "elicitation.opinions",
  title: "Opinions",
  hint: "A term such as L or very high, or a rating from 1 to 10. An empty cell is a skipped opinion.",
  rows: (model) => eventIds(model, getIn(model, OPINIONS)).map((id) => ({ id, path: [...OPINIONS, id] })),
  columns: (model) => [EVENT, LABEL, ...namesOf(model).map((name, at) => ({ key: `expert ${at}`, title: name, name, at, kind: "number", choices: termsOf(model), isTerm: true }))],

  cell(model, { id, path }, column) {
    if (column === LABEL) return { value: labelOf(model, id) };
    const place = [...path, placeIn(getIn(model, path), column)];
    return { value: getIn(model, place), path: place, placeholder: !column.at && failureOf(model, id).kind ? "has data" : "" };
  },

  set: (model, { id }, column, value, note) => (column === LABEL ? withLabel(model, id, value) : withOpinion(model, id, column, value, note)),

  take(model, { entries, labels }, note) {
    noteStrangers(model, keysOf(entries), note);
    const known = new Set(namesOf(model).map(folded));
    const added = [...new Set(Object.values(entries).flatMap(keysOf))].filter((name) => !known.has(folded(name)));
    if (added.length) note(`These join the panel: ${listing(added)}.`);
    let rest = added.length ? withExperts(model, [...expertsOf(model), ...added.map((name) => ({ name }))]) : model;
    const names = namesOf(rest).map(folded);
    for (const [id, row] of entriesOf(entries)) {
      for (const [name, opinion] of entriesOf(row)) rest = withOpinion(rest, id, { name, at: names.indexOf(folded(name)) }, opinion ?? undefined, note);
    }
    return withLabels(rest, labels);
  },

  remove: (model, { path }) => setIn(model, path, undefined),
  /** A paste may have the columns of only some experts. */
  context(model, text) {
    const titles = new Set(text.split("\n", 6).join("\t").split(/[\t;,]/).map((title) => folded(title).replace(/[ ._:(]+(severity|probability)\)?$/, "")));
    return { experts: namesOf(model).filter((name) => titles.has(folded(name))) };
  },
};

export const panelTables = [experts, scale, opinions];
