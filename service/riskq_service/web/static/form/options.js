// An analysis's options as a form, built from its JSON Schema: the main ones, and the rest folded.

import { analysis, questionOf } from "../analyses.js";
import { element, uniqueId } from "../dom.js";
import { isMap, own } from "../model/paths.js";
import { Members } from "./groups.js";
import { isSingle, numbersIn, overlaid } from "./values.js";

// An analysis with no more options than this has none folded.
const FEW = 6;
const MOST_SUGGESTED = 2000;

/** Resolves to `{node, read(faults), mark(path, message)}`. `vary` is called by "Vary this". */
export async function optionsForm(name, input, { model, vary, path = () => [] }) {
  const [{ input_schema }, { options, model_sections }] = await Promise.all([analysis(name), questionOf(name)]);
  const node = element("div");
  const hasUnits = () => [...numbersIn(model), ...numbersIn(input)].some(({ value }) => typeof value === "string");
  const unit = [own(input, "time_unit"), model.time_unit].find(isSingle) ?? (hasUnits() ? "hours" : undefined);
  const form = { analysis: name, model, unit, vary, keyList: keyLists(node, model) };
  const members = new Members(overlaid(input_schema, { properties: options }), input, { form, path, inherited: model });

  // The tree and its data are edited in the model's view, unless this question changes them.
  const isOffered = (key) => !model_sections.includes(key) || !(key === "tree" || key === "time_unit" || isMap(own(model, key)));
  const offered = members.keys.filter(isOffered);
  const isShort = offered.length <= FEW;
  const main = new Set([...Object.keys(options), ...members.needed.filter(isOffered), ...members.given, ...(isShort ? offered : [])]);
  node.append(element("div", { class: "settings" }, members.nodes([...main].filter((key) => members.keys.includes(key)))));

  const rest = offered.filter((key) => !main.has(key));
  const [additions, rare] = [true, false].map((wanted) => rest.filter((key) => (model_sections.includes(key) && key !== "mission_time") === wanted));
  node.append(fold("More options", members.nodes(rare)), fold("Add to the model, for this question only", members.nodes(additions)));
  return { node, read: (faults) => members.read(faults), mark: (...error) => members.mark(...error) };
}

export const fold = (title, settings) =>
  settings.length ? element("details", { class: "fold" }, element("summary", {}, title), element("div", { class: "settings" }, settings)) : "";

/** Gives the id of a list of suggestions for a table's keys: the model's paths, or its ids. */
function keyLists(node, model) {
  const ids = new Map();
  return (kind) => {
    if (!ids.has(kind)) {
      ids.set(kind, uniqueId());
      const keys = kind === "Path" ? [...numbersIn(model)].map(({ path }) => path.join(".")) : nodeIds(model.tree, kind !== "Event");
      const option = (key) => new Option(own(model.tree?.labels, key) ?? "", key);
      node.append(element("datalist", { id: ids.get(kind) }, keys.slice(0, MOST_SUGGESTED).map(option)));
    }
    return ids.get(kind);
  };
}

function nodeIds(tree, withGates) {
  const gates = tree?.gates ?? {};
  const inputs = (gate) => (isSingle(gate) ? String(gate) : [gate?.inputs ?? []].flat().flatMap(inputs));
  const all = new Set([...Object.values(gates).flatMap(inputs), ...Object.keys(gates)]);
  return [...all].filter((id) => withGates || !Object.hasOwn(gates, id));
}
