// The panel beside the tree, in which the selected node is read and changed.

import { button, element, field, say, setText } from "../../dom.js";
import { number } from "../../format.js";
import { choice, showChoice, showText, textInput } from "../controls.js";
import { draft } from "../draft.js";
import { nodeOfError } from "../live.js";
import { getIn, setIn } from "../paths.js";
import { labelOf, structureOf, typeOf } from "../structure.js";
import { words } from "../words.js";
import { finder } from "./finder.js";
import { numberFields } from "./number-fields.js";

const ROLES = [["event", "Basic event"], ["gate", "Gate"], ["house", "House event"]];
const TYPES = new Map([
  ["or", "OR: any input"],
  ["and", "AND: all inputs"],
  ["atleast", "Vote: at least k inputs"],
  ["pand", "PAND: all, in order"],
  ["por", "POR: the first, before the others"],
  ["spare", "SPARE: a primary and its spares"],
  ["fdep", "FDEP: the first fails the others"],
  ["pdep", "PDEP: the first may fail the others"],
  ["seq", "SEQ: can fail only in order"],
  ["mutex", "MUTEX: at most one fails"],
]);
const FIGURES = [
  ["probability", "Probability"],
  ["fussell_vesely", "Fussell-Vesely"],
  ["criticality", "Criticality"],
  ["birnbaum", "Birnbaum"],
  ["raw", "Risk achievement worth"],
];
const MOST_PARENTS = 12;

export function inspector(bench, canvas, commands) {
  const name = textInput({}, commands.rename);
  const label = textInput({}, commands.describe);
  const role = choice({}, commands.setRole);
  const type = choice({}, commands.setType);
  const state = choice({}, (value) => bench.edit((model) => setIn(model, ["tree", "house_events", canvas.selected.id], value === "true")));
  const numbers = numberFields(bench, () => canvas.selected);
  const newInput = element("input", { type: "text", class: "draft-text", autocomplete: "off", placeholder: "Its name, such as Pump fails" });
  const mover = finder({ placeholder: "Move to gate…", "aria-label": "Move to gate" }, commands.moveTo, { onlyGates: true });

  function add(kind) {
    if (commands.add(newInput.value.trim(), kind)) newInput.value = "";
    newInput.focus({ preventScroll: true });
  }
  newInput.addEventListener("keydown", (event) => event.key === "Enter" && !event.isComposing && add(event.shiftKey ? "gate" : "event"));

  const parts = {
    name: field("Name", name),
    label: field("Description", label),
    role: field("Kind", role),
    type: field("Logic", type),
    state: field("State", state),
    adding: field("New input", newInput),
    earlier: button("←", () => commands.reorder(-1), { "aria-label": "Move earlier", title: "Move earlier among the inputs" }),
    later: button("→", () => commands.reorder(1), { "aria-label": "Move later", title: "Move later among the inputs" }),
    top: button("Make top event", commands.makeTop),
  };
  parts.adding.append(
    element("div", { class: "row" }, button("Add event", () => add("event"), { title: "Enter" }), button("Add gate", () => add("gate"), { title: "Shift+Enter" })),
  );
  const errors = element("p", { class: "notice bad" });
  const figures = element("dl", { class: "figures" });
  const parents = element("p", { class: "hint" });
  const root = element(
    "section",
    { class: "inspector", "aria-label": "Selected node" },
    [parts.name, parts.label, element("div", { class: "pair" }, parts.role, parts.type, parts.state, numbers.kind), numbers.root, errors, figures, parts.adding, parents],
    element("div", { class: "row" }, mover.root, parts.earlier, parts.later),
    element("div", { class: "row" }, button("Gate above", commands.gateAbove), parts.top, button("Delete", commands.remove, { class: "danger" })),
  );

  function update() {
    const [{ model }, node, { live }] = [draft, canvas.selected, bench];
    if (!node) return;
    const [isGate, isNamed] = [node.role === "gate", node.id !== undefined];
    const structure = structureOf(model);
    const shown = {
      ...{ name: isNamed, label: isNamed, role: isNamed && node.slot, type: isGate, state: node.role === "house" },
      ...{ adding: isGate || node.slot, earlier: node.slot, later: node.slot, top: isGate && isNamed && !node.slot && structure.tops.length > 1 && String(model.tree.top) !== node.id },
    };
    for (const [key, part] of Object.entries(parts)) part.hidden = !shown[key];
    mover.root.hidden = !node.slot && structure.roots.length === 1;
    showText(name, node.id ?? "");
    showText(label, isNamed ? labelOf(model, node.id) : "");
    showChoice(role, ROLES, node.role);
    if (isGate) showChoice(type, words.gate_types.map((each) => [each, TYPES.get(each) ?? each.toUpperCase()]), typeOf(node.gate));
    showChoice(state, [["false", "False"], ["true", "True"]], String(getIn(model, ["tree", "house_events", node.id]) === true));
    setText(parts.adding.firstChild, isGate ? "New input" : "New input beside it");
    numbers.update();
    const isUnstarted = (error) => [undefined, 0].includes(getIn(model, error.path)?.length ?? getIn(model, error.path)) && error.path.length === (isGate ? 4 : 2) && error.path[3] !== "k";
    const own = live.errors.filter((error) => nodeOfError(error) === (node.id ?? node.slot[2]));
    say(errors, own.filter((error) => !isUnstarted(error)).map(({ message }) => message).join("\n"));
    const found = isNamed ? live.figuresOf(node.id) : {};
    const known = FIGURES.filter(([key]) => typeof found[key] === "number");
    figures.replaceChildren(...known.flatMap(([key, title]) => [element("dt", {}, title), element("dd", { class: "figure" }, number(found[key]))]));
    showParents(structure.parents.get(node.id) ?? [], node.id);
  }

  function showParents(ids, id) {
    parents.hidden = ids.length < 2;
    const key = JSON.stringify([id, ids]);
    if (parents.dataset.key === key) return;
    parents.dataset.key = key;
    const links = ids.slice(0, MOST_PARENTS).flatMap((parent) => [" ", button(parent, () => canvas.find(id, parent), { class: "link" })]);
    parents.replaceChildren("Shared by", ...links, ids.length > MOST_PARENTS ? ` and ${ids.length - MOST_PARENTS} more` : "");
  }

  function focusName() {
    (parts.name.hidden ? type : name).focus();
    name.select();
  }

  return { root, update, focusName, focusInput: () => newInput.focus({ preventScroll: true }) };
}
