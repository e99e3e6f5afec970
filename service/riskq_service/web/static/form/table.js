// The control for a mapping with the person's own keys, or for a list of entries: a row for each.

import { button, element } from "../dom.js";
import { count } from "../format.js";
import { mapOf } from "../mappings.js";
import { isMap, own } from "../model/paths.js";
import { Setting } from "./setting.js";
import { typesOf } from "./values.js";

// A longer table starts folded.
const SHORT = 8;

export function tableInput(schema, value, context) {
  const isList = typesOf(schema).includes("array");
  const entrySchema = [isList ? schema.items : schema.additionalProperties].find(isMap) ?? {};
  const forms = Object.entries(schema["x-forms"] ?? { "a row": undefined });
  const rows = new Set();
  let filled = [];
  const list = element("div", { class: forms.length > 1 ? "entries" : "entries alike" });
  const changed = () => list.dispatchEvent(new Event("input", { bubbles: true }));

  function addRow(key, entry, usual) {
    const row = {};
    const name = () => (isList ? filled.indexOf(row) : row.key.read());
    const inner = { form: context.form, path: () => [...context.path(), name()], required: true, isEntry: true };
    if (!isList) {
      row.key = new Setting({ type: "string", "x-ids": schema["x-key"] }, key, { ...inner, title: schema["x-key"] ?? "Name" });
      row.key.node.classList.add("key");
    }
    const title = entrySchema.title ?? (entrySchema.properties ? "" : "Value");
    row.entry = new Setting(entrySchema, entry, { ...inner, title, usual, inherited: isList ? undefined : own(context.inherited, key) });
    const remove = () => {
      rows.delete(row);
      node.remove();
      adders[0].focus();
      changed();
    };
    const isPair = row.key && !row.entry.node.matches(".wide");
    const node = element("div", { class: isPair ? "entry keyed" : "entry" }, row.key?.node, row.entry.node, button("×", remove, { class: "remove", "aria-label": "Remove this row" }));
    rows.add(row);
    list.append(node);
    return row;
  }

  const adder = ([name, usual]) =>
    button(`Add ${name}`, () => {
      const row = addRow(undefined, undefined, usual);
      list.closest("details.long")?.setAttribute("open", "");
      (row.key ?? row.entry).focus();
    });
  const adders = forms.map(adder);
  for (const [key, entry] of Object.entries(value ?? {})) addRow(key, entry);
  if (isList && schema.minItems && !rows.size && context.path().length > 1) addRow(undefined, undefined, forms[0][1]);

  function read(faults) {
    const entries = new Map();
    filled = [];
    for (const row of rows) {
      const entry = row.entry.read(faults);
      const key = isList ? filled.length : row.key.read();
      if (entry === undefined && (isList || key === undefined)) continue;
      if (key === undefined) faults.push({ setting: row.key, message: "Is empty." });
      else if (entries.has(key)) faults.push({ setting: row.key, message: "Another row has it too." });
      else if (entry === undefined) faults.push({ setting: row.entry, message: "Fill this in, or remove the row." });
      else {
        entries.set(key, entry);
        filled.push(row);
      }
    }
    if (!entries.size) return value && !Object.keys(value).length ? value : undefined;
    return isList ? [...entries.values()] : mapOf(entries);
  }

  function mark([step, ...rest], message) {
    const row = isList ? filled[step] : filled.find(({ key }) => key.read() === String(step));
    return row?.entry.mark(rest, message);
  }

  const inModel = isMap(context.inherited) && Object.keys(context.inherited).length;
  const href = schema["x-grid"] ? `#model?tab=${schema["x-grid"]}` : "#model";
  const words = inModel
    ? [element("a", { href }, "The model"), ` has ${count(inModel, "row")}. Any here go on top of those.`]
    : schema["x-grid"] && [element("a", { href }, "Fill in the model's grid"), ", which takes a paste from a spreadsheet. Or add rows here, for this question only."];
  const note = words && element("p", { class: "in-model" }, words);
  const body = rows.size > SHORT ? element("details", { class: "long" }, element("summary", {}, `Show the ${count(rows.size, "row")}`), list) : list;
  return { node: element("div", {}, note, body, element("div", { class: "adders" }, adders)), read, mark };
}
