// The controls that hold other settings under fixed keys, and the one for a choice of shapes.

import { element } from "../dom.js";
import { mapOf } from "../mappings.js";
import { own } from "../model/paths.js";
import { Setting, controlFor } from "./setting.js";
import { typesOf } from "./values.js";
import { titleFor } from "./words.js";

// A table's entry with more settings than this shows only those in use.
const FEW = 4;

/** The settings of one mapping. Each is built when it is first shown. */
export class Members {
  #settings = new Map();
  #schema;
  #value;
  #context;

  constructor(schema, value, context) {
    [this.#schema, this.#value, this.#context] = [schema, value ?? {}, context];
    this.given = Object.keys(this.#value);
    /** A key that the schema does not know is shown too, and so is never dropped unseen. */
    this.keys = [...new Set([...Object.keys(schema.properties ?? {}), ...this.given])];
    this.needed = this.keys.filter((key) => schema.required?.includes(key) && own(context.inherited, key) === undefined);
  }

  titleOf(key) {
    return titleFor(key, own(this.#schema.properties, key));
  }

  has(key) {
    return this.#settings.has(key);
  }

  setting(key) {
    const { form, path, inherited } = this.#context;
    const context = { form, title: this.titleOf(key), path: () => [...path(), key], inherited: own(inherited, key) };
    const schema = own(this.#schema.properties, key) ?? {};
    if (!this.has(key)) {
      this.#settings.set(key, new Setting(schema, own(this.#value, key), { ...context, required: this.needed.includes(key) }));
    }
    return this.#settings.get(key);
  }

  nodes(keys) {
    return keys.map((key) => this.setting(key).node);
  }

  read(faults) {
    const values = this.keys.map((key) => [key, this.has(key) ? this.setting(key).read(faults) : own(this.#value, key)]);
    return mapOf(values.filter(([, value]) => value !== undefined));
  }

  mark([key, ...rest], message) {
    return this.has(key) && this.setting(key).mark(rest, message);
  }
}

/** A group has a box to turn it on, since even an empty one may ask for something. */
export function optionalGroup(schema, value, context) {
  const members = new Members(schema, value, context);
  const node = element("div", { class: "settings nested" });
  const toggle = context.required ? null : element("input", { type: "checkbox" });
  const isOn = () => !toggle || toggle.checked;
  function show() {
    node.hidden = !isOn();
    if (isOn() && !node.firstChild) node.append(...members.nodes(members.keys));
  }
  if (toggle) toggle.checked = value !== undefined;
  toggle?.addEventListener("input", show);
  show();
  return { node, toggle, read: (faults) => (isOn() ? members.read(faults) : undefined), mark: (...error) => isOn() && members.mark(...error) };
}

/** The settings of a table's entry. `context.usual` names those to start with. */
export function entryGroup(schema, value, context) {
  const members = new Members(schema, value, context);
  const inUse = [...new Set([...(context.usual ?? []), ...members.given, ...members.needed])].filter((key) => members.keys.includes(key));
  const first = members.keys.length <= FEW && !context.usual ? members.keys : inUse.length ? inUse : members.keys.slice(0, 1);
  const more = element("select", { class: "more", "aria-label": "Add a setting" });
  const node = element("div", { class: "settings" }, members.nodes(first), more);
  function offer() {
    const left = members.keys.filter((key) => !members.has(key));
    more.replaceChildren(new Option("Add a setting…", ""), ...left.map((key) => new Option(members.titleOf(key), key)));
    more.hidden = !left.length;
  }
  function add(key) {
    more.before(members.setting(key).node);
    offer();
    return members.setting(key);
  }
  more.addEventListener("change", () => more.value && add(more.value).focus());
  offer();
  function read(faults) {
    const entry = members.read(faults);
    return Object.keys(entry).length || value ? entry : undefined;
  }
  function mark(path, message) {
    if (members.keys.includes(path[0]) && !members.has(path[0])) add(path[0]);
    return members.mark(path, message);
  }
  return { node, read, mark };
}

export function unionInput(shapes, at, value, context) {
  const name = (shape) => shape.title ?? { array: "A list", object: "A table" }[typesOf(shape)[0]] ?? "One value";
  const choice = element("select", { class: "more", "aria-label": `Form of ${context.title}` }, shapes.map((shape) => new Option(name(shape))));
  choice.selectedIndex = at;
  const controls = shapes.map((shape, index) => controlFor(shape, index === at ? value : undefined, { ...context, required: true }));
  for (const { input } of controls) input?.setAttribute("aria-label", context.title);
  const show = () => controls.forEach(({ node }, index) => (node.hidden = index !== choice.selectedIndex));
  choice.addEventListener("input", show);
  show();
  const chosen = () => controls[choice.selectedIndex];
  return {
    node: element("div", { class: "union" }, choice, controls.map(({ node }) => node)),
    isUnion: true,
    read: (faults) => chosen().read(faults),
    mark: (...error) => chosen().mark?.(...error),
  };
}
