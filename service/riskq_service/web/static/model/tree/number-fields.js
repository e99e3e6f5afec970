// The inspector's numbers: an event's failure data, or those of a gate.

import { button, element, field } from "../../dom.js";
import { choice, showChoice, showText, textInput, textOf } from "../controls.js";
import { draft } from "../draft.js";
import { FIXED, argumentsOf, failureOf, kindTitle, kinds, withKind } from "../failures.js";
import { failureColumn, failureTable } from "../grids/failure-table.js";
import { enter } from "../grids/typing.js";
import { getIn, keysOf, own, setIn } from "../paths.js";
import { SPARES, structureOf, typeOf } from "../structure.js";
import { canVary, vary } from "../varying.js";
import { words } from "../words.js";
import { GATE_NUMBERS } from "./edits.js";

const gateTable = {
  path: "parameters",
  cell: (model, { formula }, { key }) => ({ value: getIn(model, [...formula, key]), path: [...formula, key] }),
  set: (model, { formula }, { key }, value) => setIn(model, [...formula, key], value),
};

function columnsOf(model, node) {
  const { gates, parents } = structureOf(model);
  const isSpare = (parents.get(node.id) ?? []).some((id) => SPARES.includes(typeOf(gates.get(id))) && String(gates.get(id).inputs[0]) !== node.id);
  const waits = node.id !== undefined && (isSpare || own(model.dormancy, node.id) !== undefined);
  return [...ownColumns(model, node), ...(waits ? [failureColumn("dormancy")] : [])];
}

function ownColumns(model, node) {
  if (node.role === "gate") return Object.entries(GATE_NUMBERS.get(typeOf(node.gate)) ?? {}).map(([key, title]) => ({ key, title, kind: "number" }));
  if (node.role === "house") return [];
  const { kind, values, elsewhere } = failureOf(model, node.id);
  if (elsewhere) return [];
  if (!kind || kind === FIXED) return [failureColumn("probability")];
  const takes = (key) => (own(values, key) !== undefined || own(words.failure_models, kind)?.needs.includes(key) ? [key] : []);
  const usual = argumentsOf(kind).flatMap((key) => (Object.hasOwn(words.reciprocals, key) ? [key] : takes(key)));
  return [...new Set([...usual, ...keysOf(values)])].map(failureColumn);
}

export function numberFields(bench, selected) {
  const select = choice({}, (value) => bench.edit((model, note) => withKind(model, selected().id, value, note)));
  const kind = field("Fails by", select);
  const root = element("div", { class: "pair" });
  const tableOf = (node, { key }) => (node.role === "gate" && key !== "dormancy" ? gateTable : failureTable);
  let fields = new Map();

  function fieldFor(column) {
    const input = textInput({}, (text) => enter(bench, tableOf(selected(), column), selected(), column, text));
    const study = () => vary(bench, () => [tableOf(selected(), column).cell(draft.model, selected(), column), `${column.title} of ${selected().id ?? "a nested formula"}`]);
    const link = button("Vary this", study, { class: "link vary" });
    return { input, link, root: field(column.title, input, link) };
  }

  function update() {
    const [{ model }, node] = [draft, selected()];
    kind.hidden = node.role !== "event";
    if (!kind.hidden) {
      const failure = failureOf(model, node.id);
      showChoice(select, kinds().map((each) => [each, kindTitle(each)]), failure.kind ?? (failure.elsewhere || FIXED));
    }
    // A field that stays is left in place, so that it keeps the keyboard's focus.
    const columns = columnsOf(model, node);
    const keyOf = ({ key }) => `${node.role} ${key}`;
    const wanted = new Map(columns.map((column) => [keyOf(column), fields.get(keyOf(column)) ?? fieldFor(column)]));
    for (const [key, each] of fields) if (!wanted.has(key)) each.root.remove();
    fields = wanted;
    columns.forEach((column, at) => {
      const { input, link, root: box } = fields.get(keyOf(column));
      const { value, path, locked } = tableOf(node, column).cell(model, node, column);
      if (box.parentNode !== root) root.insertBefore(box, root.children[at] ?? null);
      link.hidden = !canVary({ value, path });
      showText(input, textOf(value));
      Object.assign(input, { readOnly: Boolean(locked), title: locked ?? "", placeholder: column.example ?? "" });
    });
  }

  return { kind, root, update };
}
