// Lists the most probable cut sets, and finds what one of them sets off in the tree.

import { button, element, setText } from "../../dom.js";
import { count } from "../../format.js";
import { entriesOf, getIn, isMap, listOf } from "../paths.js";
import { below, idsIn, inputsOf, structureOf, typeOf } from "../structure.js";
import { brief, percent } from "./drawing.js";

/** Whether a gate occurs, from how many of its inputs do. For any other type, the order in time decides. */
const OCCURS = new Map(
  Object.entries({
    or: (count) => count > 0,
    and: (count, states) => count === states.length,
    inhibit: (count, states) => count === states.length,
    atleast: (count, _, { k }) => count >= k,
    cardinality: (count, _, { min, max }) => count >= min && count <= max,
    not: (count) => count === 0,
    nor: (count) => count === 0,
    nand: (count, states) => count < states.length,
    xor: (count) => count % 2 === 1,
    iff: (_, states) => states.reduce((one, other) => one === other),
    imply: (_, [first, second]) => !first || second,
  }),
);

/** `{events, lit}`: the cut set's events in the tree, and the ids and nested formulas that then occur. */
export function setOff(model, causes) {
  const { gates, houses, parents, roots } = structureOf(model);
  const events = causes.flatMap((cause) => {
    const [group, entry] = entriesOf(model.common_causes).find(([name]) => cause.startsWith(`${name}[`)) ?? [];
    return entry ? listOf(entry.members).map(String).filter((id) => `,${cause.slice(group.length + 1, -1)},`.includes(`,${id},`)) : [cause];
  });
  const lit = new Set([...events, ...[...houses].filter((id) => getIn(model, ["tree", "house_events", id]) === true)]);
  function occurs(formula) {
    const states = inputsOf(formula).map((input) => (isMap(input) ? occurs(input) : lit.has(String(input))));
    const does = Boolean(OCCURS.get(typeOf(formula))?.(states.filter(Boolean).length, states, formula));
    if (does) lit.add(formula);
    return does;
  }
  // Each gate is taken once all its inputs have been.
  const waiting = new Map([...gates].map(([id, gate]) => [id, new Set(idsIn(gate)).size]));
  const ready = [...below(gates, roots)].filter((id) => !gates.has(id));
  for (const id of ready) {
    if (gates.has(id) && occurs(gates.get(id))) lit.add(id);
    for (const parent of parents.get(id) ?? []) if (waiting.set(parent, waiting.get(parent) - 1).get(parent) === 0) ready.push(parent);
  }
  return { events, lit };
}

/** `onChoice` gets the events of the cut set to light up, or null. */
export function cutSetList(live, onChoice) {
  const hint = element("p", { class: "hint" });
  const list = element("ol");
  const root = element("section", { class: "cut-sets" }, element("h2", {}, "Minimal cut sets"), hint, list);
  let shown;
  let chosen = null;

  function choose(control, events) {
    chosen?.setAttribute("aria-pressed", "false");
    chosen = control === chosen ? null : control;
    chosen?.setAttribute("aria-pressed", "true");
    onChoice(chosen && events);
  }

  function item({ events, probability, share }) {
    const figures = [typeof probability === "number" && brief(probability), typeof share === "number" && percent(share)];
    const parts = [element("span", {}, events.join(" · ") || "(always)"), element("span", { class: "figure" }, figures.filter(Boolean).join(" · "))];
    const control = button(parts, () => choose(control, events), { "aria-pressed": "false" });
    return element("li", {}, control);
  }

  function update() {
    const sets = live.result?.cut_sets;
    root.hidden = !Array.isArray(sets?.listed);
    list.inert = !live.isCurrent;
    if (chosen && !live.isCurrent) choose(null);
    if (sets === shown || root.hidden) return;
    shown = sets;
    const all = typeof sets.count === "number" ? count(sets.count, "cut set") : "Cut sets";
    setText(hint, `${all}${sets.count > sets.listed.length ? `; the first ${sets.listed.length} are listed` : ""}. Choose one to light it up.`);
    list.replaceChildren(...sets.listed.map(item));
  }

  return { root, update, clear: () => chosen && choose(null) };
}
