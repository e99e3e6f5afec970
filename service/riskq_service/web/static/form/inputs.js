// The controls for single values and short lists. A control has a `node`, and `read()` gives its
// value, or undefined while it is empty. `input` is the element that takes its label.

import { element, uniqueId } from "../dom.js";
import { readList, readSingle, writeList, writeSingle } from "./values.js";
import { choiceText, fallbackText } from "./words.js";

export function textInput(schema, value, { inherited, form }) {
  const isList = Boolean(schema.items);
  const written = isList ? writeList(value) : writeSingle(value);
  const input = element("input", { type: "text", autocomplete: "off", autocapitalize: "off", spellcheck: "false" });
  input.placeholder = fallbackText(schema, inherited);
  input.value = written;
  const untouched = input.value;
  function read() {
    // What was not touched keeps its type and every character.
    if (input.value === untouched) return value;
    const text = input.value.trim();
    if (!text) return undefined;
    return isList ? readList(text, schema.items) : readSingle(text, schema);
  }
  if (schema["x-ids"]) input.setAttribute("list", form.keyList(schema["x-ids"]));
  const offered = schema.examples && suggestions(input, schema.examples);
  return { node: offered ? element("div", {}, input, offered) : input, input, read, isList };
}

/** A list of what `input` might hold, which must be put in the page. */
export function suggestions(input, values) {
  const list = element("datalist", { id: uniqueId() }, values.map((value) => new Option(writeSingle(value))));
  input.setAttribute("list", list.id);
  return list;
}

export function choiceInput(schema, value, { inherited }) {
  // A value that is not on offer stays, for the service to accept or refuse.
  const choices = [...new Set([undefined, ...(schema.enum ?? [true, false]).filter((each) => each !== null), value])];
  const text = (choice) => (choice === undefined ? fallbackText(schema, inherited) || "Not set" : choiceText(choice));
  const input = element("select", {}, choices.map((choice) => new Option(text(choice))));
  input.selectedIndex = choices.indexOf(value);
  return { node: input, input, read: () => choices[input.selectedIndex] };
}

export function ticksInput(schema, value) {
  const choices = [...new Set([...schema.items.enum, ...(value ?? [])])];
  const boxes = choices.map(() => element("input", { type: "checkbox" }));
  boxes.forEach((box, index) => (box.checked = (value ?? schema.default ?? []).includes(choices[index])));
  const node = element("div", { class: "ticks" }, boxes.map((box, index) => element("label", {}, box, choiceText(choices[index]))));
  node.addEventListener("input", () => {
    value = choices.filter((_, index) => boxes[index].checked);
    if (!value.length && !schema.default) value = undefined;
  });
  return { node, read: () => value };
}
