// One setting of a form: the control that suits its schema, with its title, help and errors.

import { button, element, say, uniqueId } from "../dom.js";
import { isMap } from "../model/paths.js";
import { entryGroup, optionalGroup, unionInput } from "./groups.js";
import { choiceInput, textInput, ticksInput } from "./inputs.js";
import { jobInput } from "./job-input.js";
import { tableInput } from "./table.js";
import { fitsALine, isSingle, quantityOf, takesNumbers, typesOf } from "./values.js";
import { described, unitHint } from "./words.js";

// A longer table would make the page slow, and is shown as JSON text.
const MOST_ROWS = 200;

/**
 * `context` has `title`; `path()`, which leads here from the input; `inherited`, the model's value
 * here; `required`; `isEntry`, in a table's row; and `form`, which all settings of a form share.
 */
export class Setting {
  #control;
  #error = element("p", { class: "error", id: uniqueId(), hidden: "" });

  constructor(schema, value, context) {
    const { title, required, form } = context;
    this.title = title;
    const control = (this.#control = controlFor(schema, value, context));
    const list = control.isList ? "For several, write a comma and a space between them." : "";
    const inModel = control.toggle && context.inherited !== undefined ? "The model has this. Tick to change it for this question." : "";
    const help = [schema.description, unitHint(schema, form.unit), list, inModel].filter(Boolean).join(" ");
    const about = element("p", { class: "hint about", id: uniqueId() }, described(help));
    const name = [title, required && !context.isEntry && element("span", { class: "muted" }, " (needed)")];
    if (control.input) {
      control.input.id = uniqueId();
      control.input.setAttribute("aria-describedby", `${this.#error.id} ${about.id}`);
      const label = element("label", { for: control.input.id }, name);
      const vary = form.vary && (takesNumbers(schema) || !typesOf(schema).length) && this.#varyButton(schema, context);
      this.node = element("div", { class: control.isList ? "setting list" : "setting" }, label, control.node, vary, this.#error, about);
    } else {
      const legend = element("legend", {}, control.toggle ? element("label", {}, control.toggle, name) : name);
      const attributes = { class: "setting wide", "aria-describedby": this.#error.id };
      const vary = form.vary && control.isUnion && this.#varyButton(schema, context);
      this.node = element("fieldset", attributes, legend, about, this.#error, control.node, vary);
    }
  }

  /** The value, or undefined. What the service could not notice is added to `faults`. */
  read(faults) {
    return this.#control.read(faults);
  }

  /** Shows an error at the innermost setting on `path`, and returns that setting. */
  mark(path, message) {
    const inner = path.length && this.#control.mark?.(path, message);
    if (inner) return inner;
    const place = path.map((step) => (typeof step === "number" ? `value ${step + 1}` : step)).join(", ");
    say(this.#error, [this.#error.textContent, place ? `${place}: ${message}` : message].filter(Boolean).join(" "));
    this.#control.input?.setAttribute("aria-invalid", "true");
    for (let fold = this.node; (fold = fold.parentNode?.closest("details")); ) fold.open = true;
    return this;
  }

  focus() {
    this.node.querySelector("input, select, button")?.focus();
  }

  #varyButton(schema, { title, path, inherited, form }) {
    const value = () => this.read([]) ?? inherited ?? schema.default;
    // In a table, a title such as "Cost" does not say whose it is.
    const vary = () => form.vary({ path: path(), value: value(), label: path().length > 1 ? undefined : title });
    const node = button("Vary this", vary, { class: "link vary", "aria-label": `Vary this: ${title}` });
    const isNumeric = takesNumbers(schema) && !this.#control.isUnion;
    const show = () => (node.hidden = !isNumeric && !quantityOf(value()));
    this.#control.node.addEventListener("input", show);
    show();
    return node;
  }
}

export function clearMarks(root) {
  for (const node of root.querySelectorAll(".error")) say(node, "");
  for (const node of root.querySelectorAll("[aria-invalid]")) node.removeAttribute("aria-invalid");
}

/** The schemas of the shapes that a value may have. A number and a text are one shape. */
function shapesOf(schema) {
  const branches = schema.anyOf ?? schema.oneOf;
  if (branches) return branches.filter(({ type }) => type !== "null").flatMap(shapesOf);
  const types = typesOf(schema);
  const singles = types.filter((type) => type !== "array" && type !== "object");
  const shapes = [singles.length && singles, ...types.filter((type) => !singles.includes(type))].filter(Boolean);
  return shapes.length > 1 ? shapes.map((type) => ({ ...schema, type })) : [schema];
}

function holds(schema, value) {
  const [type] = typesOf(schema);
  if (value === undefined || !type) return true;
  if (type === "array") return Array.isArray(value) && value.length <= MOST_ROWS;
  if (type === "object") return isMap(value) && Object.keys(value).length <= MOST_ROWS;
  return isSingle(value) || (type === "boolean" && typeof value === "boolean");
}

export function controlFor(schema, value, context) {
  const shapes = shapesOf(schema);
  const at = shapes.findIndex((shape) => holds(shape, value));
  // A value of a shape that the schema does not tell of is kept, as JSON text.
  if (at < 0) return textInput({}, value, context);
  const list = shapes.length === 2 && shapes.find(({ type }) => type === "array");
  // One name or several need no choice of shape: one is a short list.
  if (list && typesOf(shapes.find((shape) => shape !== list)).join() === "string" && fitsALine([value ?? []].flat())) {
    const control = textInput({ "x-ids": schema["x-ids"], items: { type: "string" } }, value === undefined ? value : [value].flat(), context);
    const read = (names = control.read()) => (names?.length === 1 && !Array.isArray(value) ? names[0] : names);
    return { ...control, read: () => read() };
  }
  if (shapes.length > 1) return unionInput(shapes, at, value, context);
  const shape = { default: schema.default, "x-ids": schema["x-ids"], ...shapes[0] };
  const [type] = typesOf(shape);
  if (shape["x-kind"] === "job") return jobInput(value, context);
  if (shape.enum || type === "boolean") return choiceInput(shape, value, context);
  if (type === "object" && shape.properties) return (context.isEntry ? entryGroup : optionalGroup)(shape, value, context);
  if (type === "object" || (isMap(value) && holds({ type: "object" }, value))) return tableInput(shape, value, context);
  if (type !== "array") return textInput(shape, value, context);
  const items = shape.items ?? {};
  if (items.enum) return ticksInput(shape, value);
  const isNested = typesOf(items).some((type) => type === "object" || type === "array");
  return isNested || !fitsALine(value ?? []) ? tableInput(shape, value, context) : textInput({ ...shape, items }, value, context);
}
