// A grid for a section whose entries the person names, such as the parameters.

import { Refusal, dropIn, entriesOf, getIn, keysOf, own, setIn, withKeys } from "../paths.js";

const plainRename = (section) => (model, from, to) => setIn(model, [section], withKeys(model[section], (key) => (key === from ? to : key)));

/**
 * A column with the key "value" is the whole entry, and `fresh` is a new one. A column's `read`
 * and `write` convert between its text and the model.
 */
export function keyedTable({ path: section, name, columns, fresh, rename = plainRename(section), ...about }) {
  const pathOf = (id, key) => (key === "value" ? [section, id] : [section, id, key]);
  return {
    ...about,
    path: section,
    grows: true,
    rows: (model) => keysOf(model[section]).map((id) => ({ id, path: [section, id] })),
    columns: () => [{ key: "id", title: name, kind: "id" }, ...columns()],

    cell(model, { id }, { key, write = (value) => value }) {
      return { value: write(getIn(model, pathOf(id, key))), path: pathOf(id, key) };
    },

    set(model, { id }, { key, kind, read = (value) => value }, value) {
      if (kind !== "id") return setIn(model, pathOf(id, key), value === undefined ? (key === "value" ? fresh : undefined) : read(value));
      if (value === undefined) return dropIn(model, [section, id]);
      if (own(model[section], value) !== undefined) throw new Refusal(`There already is ${value}.`);
      return id === undefined ? setIn(model, [section, value], fresh) : rename(model, id, value);
    },

    take: (model, { entries }) => entriesOf(entries).reduce((all, [id, entry]) => setIn(all, [section, id], entry), model),
    remove: (model, { path }) => dropIn(model, path),
  };
}
