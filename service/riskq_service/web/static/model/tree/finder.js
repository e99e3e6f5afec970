// A box that finds gates and events by any part of their name or description.

import { element } from "../../dom.js";
import { draft } from "../draft.js";
import { labelOf, structureOf } from "../structure.js";

const MOST_LISTED = 12;
let lists = 0;

/** `[id, label]` of the nodes that match, the closest first. */
function matches(text, onlyGates) {
  const { gates, events, houses } = structureOf(draft.model);
  const wanted = text.trim().toLowerCase();
  const rank = ([id]) => (id === text.trim() ? 0 : id.toLowerCase() === wanted ? 1 : id.toLowerCase().startsWith(wanted) ? 2 : 3);
  return (onlyGates ? [...gates.keys()] : [...events, ...gates.keys(), ...houses])
    .map((id) => [id, labelOf(draft.model, id)])
    .filter((names) => names.some((name) => name.toLowerCase().includes(wanted)))
    .sort((one, other) => rank(one) - rank(other))
    .slice(0, MOST_LISTED);
}

export function finder(attributes, onChoice, { onlyGates = false } = {}) {
  const list = element("ul", { id: `bench-found-${++lists}`, role: "listbox", "aria-label": "Matches", hidden: "" });
  const input = element("input", { type: "text", class: "draft-text", role: "combobox", autocomplete: "off", spellcheck: "false", "aria-controls": list.id, ...attributes });
  let found = [];
  let active = 0;

  function show(isOpen) {
    const option = ([id, label], at) => {
      const item = element("li", { id: `${list.id}-${at}`, role: "option", "aria-selected": at === active }, id, label && element("span", { class: "muted" }, label));
      item.addEventListener("mousedown", (event) => event.preventDefault());
      item.addEventListener("click", () => choose(id));
      return item;
    };
    list.replaceChildren(...(found.length ? found.map(option) : [element("li", { class: "muted" }, "Nothing matches.")]));
    list.hidden = !isOpen;
    input.ariaExpanded = String(isOpen);
    input.setAttribute("aria-activedescendant", isOpen && found.length ? `${list.id}-${active}` : "");
  }

  function choose(id) {
    input.value = "";
    show(false);
    onChoice(id);
  }

  input.addEventListener("input", () => {
    [found, active] = [matches(input.value, onlyGates), 0];
    show(input.value.trim() !== "");
  });
  input.addEventListener("blur", () => show(false));
  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (list.hidden || !found.length || !(step || event.key === "Enter")) return;
    event.preventDefault();
    if (!step) return choose(found[active][0]);
    active = (active + step + found.length) % found.length;
    show(true);
  });
  show(false);
  return { root: element("div", { class: "finder" }, input, list), input };
}
