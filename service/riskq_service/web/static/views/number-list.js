// Every number of a job's inputs, to search and to choose from.

import { button, element, say } from "../dom.js";
import { numbersIn, writeSingle } from "../form/values.js";
import { pathText } from "../form/words.js";
import { count } from "../format.js";

const SHOWN = 50;

/** `onChoice` gets `{path, value, label}`. A number of the input hides the model's at its path. */
export function numberList(model, input = {}, onChoice) {
  const labels = { ...model.tree?.labels, ...input.tree?.labels };
  const numbers = new Map();
  for (const { path, value } of [...numbersIn(input), ...numbersIn(model)]) {
    const label = pathText(path, labels);
    if (!numbers.has(path.join("."))) numbers.set(path.join("."), { path: path.join("."), value, label });
  }
  const search = element("input", { type: "search", "aria-label": "Find a number", placeholder: "Find by id, label or setting" });
  const list = element("ul", { class: "plain numbers" });
  const note = element("p", { class: "hint", role: "status" });
  const row = (number) =>
    element(
      "li",
      {},
      element("span", {}, element("bdi", {}, number.label), element("code", { class: "hint" }, number.path)),
      element("strong", {}, writeSingle(number.value)),
      button("Vary this", () => onChoice(number), { class: "link", "aria-label": `Vary this: ${number.path}` }),
    );
  function show() {
    const wanted = search.value.toLowerCase().split(/\s+/);
    const found = [...numbers.values()].filter(({ path, label }) => wanted.every((word) => `${path} ${label}`.toLowerCase().includes(word)));
    list.replaceChildren(...found.slice(0, SHOWN).map(row));
    say(note, found.length > SHOWN ? `These are ${SHOWN} of ${count(found.length, "number")}. Search for the others.` : found.length ? "" : "No number matches.");
  }
  search.addEventListener("input", (event) => {
    // A search is no change to the form around it.
    event.stopPropagation();
    show();
  });
  show();
  return element("div", { class: "number-list" }, search, list, note);
}
