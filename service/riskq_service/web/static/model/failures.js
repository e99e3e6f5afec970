// How an event fails: reading its entry, and changing one value of it at a time.

import { mapOf } from "../mappings.js";
import { Refusal, dropIn, entriesOf, getIn, isMap, keysOf, listOf, own, setIn } from "./paths.js";
import { words } from "./words.js";

export const FIXED = "fixed";
export const OPINIONS = ["elicitation", "opinions"];

const TITLES = new Map([
  ["rate", "Failure rate"],
  ["mttf", "MTTF"],
  ["mttr", "MTTR"],
  ["interval", "Test interval"],
  ["cv", "CV"],
]);
const KINDS = new Map([
  [FIXED, "fixed probability"],
  ["exponential", "constant rate"],
  ["glm", "repaired"],
  ["periodic-test", "tested"],
]);

export const argumentTitle = (key) => TITLES.get(key) ?? key.charAt(0).toUpperCase() + key.slice(1).replaceAll("_", " ");

export const kindTitle = (kind) => KINDS.get(kind) ?? kind;

export const kinds = () => [FIXED, ...keysOf(words.failure_models)];

export const argumentsOf = (kind) => own(words.failure_models, kind)?.arguments ?? [];

const kindKey = (entry) => ["model", "distribution"].find((key) => isMap(entry) && typeof entry[key] === "string");

/** `{path, entry, kind, values}`. With no entry there is no `kind`, and `elsewhere` may say why. */
export function failureOf(model, id) {
  const table = ["probabilities", "lifetimes"].find((name) => getIn(model, [name, id]) !== undefined);
  const path = [table ?? "probabilities", id];
  const entry = getIn(model, path) ?? undefined;
  const key = kindKey(entry);
  if (key) return { path, entry, kind: entry[key], values: mapOf(entriesOf(entry).filter(([name]) => name !== key)) };
  if (entry !== undefined) return { path, entry, kind: FIXED, values: {} };
  const [group] = entriesOf(model.common_causes).find(([, each]) => listOf(each?.members).map(String).includes(id)) ?? [];
  let elsewhere = group === undefined ? "" : `common cause ${group}`;
  if (getIn(model, [...OPINIONS, id])) elsewhere ||= "expert panel";
  if (getIn(model, ["beliefs", id])) elsewhere ||= "belief";
  return { path, values: {}, elsewhere, group };
}

/** Gives the event this entry, and no other. `note` takes a sentence for whatever that replaces. */
export function withEntry(model, id, entry, note) {
  const { path, group } = failureOf(model, id);
  if (entry === undefined) return dropIn(model, path);
  if (group !== undefined) throw new Refusal(`${id} takes its data from the common cause ${group}.`);
  let rest = model;
  if (getIn(model, [...OPINIONS, id]) !== undefined) {
    rest = setIn(rest, [...OPINIONS, id], undefined);
    note(`The experts' opinions on ${id} were removed, since it now has data.`);
  }
  return kindKey(entry) ? setIn(rest, path, entry) : setIn(dropIn(rest, ["lifetimes", id]), ["probabilities", id], entry);
}

export function withProbability(model, id, value, note) {
  const { kind = FIXED } = failureOf(model, id);
  if (kind !== FIXED && value === undefined) return model;
  if (kind !== FIXED) note(`${id} now has a fixed probability, in place of its failure model.`);
  return withEntry(model, id, value, note);
}

export function withKind(model, id, typed, note) {
  if (typed === undefined) return withEntry(model, id, undefined, note);
  const kind = kinds().find((each) => [each, kindTitle(each)].includes(typed.toLowerCase()));
  if (!kind) throw new Refusal(`${typed} is not one of the models: ${kinds().map(kindTitle).join(", ")}.`);
  const { kind: before, entry, values } = failureOf(model, id);
  if (kind === before) return model;
  const kept = entriesOf(values).filter(([key]) => argumentsOf(kind).includes(key));
  const lost = before === FIXED ? ["probability"] : keysOf(values).filter((key) => !argumentsOf(kind).includes(key));
  if (lost.length) note(`${id} is now “${kindTitle(kind)}”, which has no place for its ${lost.map(argumentTitle).join(", ")}.`);
  return withEntry(model, id, kind === FIXED ? undefined : mapOf([[kindKey(entry) ?? "model", kind], ...kept]), note);
}

/** Where the event's model has no such argument, it becomes the model that keeps most of the others. */
export function withArgument(model, id, key, value, note) {
  const { kind, path, values } = failureOf(model, id);
  if (value === undefined) {
    if (own(values, key) === undefined) return model;
    if (kind === "glm" && ["mttr", "repair_rate"].includes(key)) note(`With no ${argumentTitle(key)}, ${id} is never repaired.`);
    return setIn(model, [...path, key], undefined);
  }
  let rest = model;
  if (own(values, key) === undefined && !argumentsOf(kind).includes(key)) {
    const misfit = (each) => keysOf(values).filter((name) => !argumentsOf(each).includes(name)).length;
    const [best] = kinds().filter((each) => argumentsOf(each).includes(key)).sort((one, other) => misfit(one) - misfit(other));
    if (!best) throw new Refusal(`No failure model takes ${key}.`);
    rest = withKind(model, id, best, note);
  }
  const twin = entriesOf(words.reciprocals).find((pair) => pair.includes(key))?.find((name) => name !== key);
  if (own(values, twin) !== undefined) {
    rest = setIn(rest, [...path, twin], undefined);
    note(`The ${argumentTitle(key)} of ${id} replaces its ${argumentTitle(twin)}.`);
  }
  return setIn(rest, [...path, key], value);
}
