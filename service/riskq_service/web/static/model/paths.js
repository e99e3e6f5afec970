// Reads and changes JSON data by paths, without changing it in place. Any text can be a key,
// even "__proto__" or "constructor".

import { copyOf, isEmpty, mapOf, readyFor } from "../mappings.js";

export const isMap = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

export const entriesOf = (value) => (isMap(value) ? Object.entries(value) : []);

export const keysOf = (value) => (isMap(value) ? Object.keys(value) : []);

export const listOf = (value) => (Array.isArray(value) ? value : []);

export const own = (value, key) => (typeof value === "object" && value && Object.hasOwn(value, key) ? value[key] : undefined);

export const getIn = (value, path) => path.reduce(own, value);

export const same = (one, other) => one === other || JSON.stringify(one) === JSON.stringify(other);

export const startsWith = (path, start) => start.every((step, at) => String(step) === String(path[at]));

let copies = null;

/** Runs `change`, during which `setIn` copies each table once and then changes that copy, so no earlier state may be kept. */
export function inBulk(change) {
  const outer = copies;
  copies ??= new WeakSet();
  try {
    return change();
  } finally {
    copies = outer;
  }
}

/** `data` with `value` at `path`. An undefined value removes the key, or the item of a list. */
export function setIn(data, path, value) {
  if (!path.length) return value;
  if (getIn(data, path) === value) return data;
  const [key, ...rest] = path;
  const inner = setIn(own(data, key), rest, value);
  let copy = copies?.has(data) ? data : Array.isArray(data) ? [...data] : copyOf(isMap(data) ? data : {});
  if (isMap(copy)) copy = readyFor(copy, key);
  copies?.add(copy);
  if (inner !== undefined) Object.defineProperty(copy, key, { value: inner, enumerable: true, writable: true, configurable: true });
  else if (Array.isArray(copy)) copy.splice(key, 1);
  else delete copy[key];
  return copy;
}

/** Removes what is at `path`, and its table if that is then empty. */
export function dropIn(data, path) {
  if (getIn(data, path) === undefined) return data;
  const rest = setIn(data, path, undefined);
  const table = path.slice(0, -1);
  return table.length && isEmpty(getIn(rest, table)) ? setIn(rest, table, undefined) : rest;
}

/** As `setIn`, but removing a table's last entry removes the table. */
export const putIn = (data, path, value) => (value === undefined ? dropIn(data, path) : setIn(data, path, value));

/** `table` with each key as `rename` gives it, in the same order. */
export function withKeys(table, rename) {
  if (keysOf(table).every((key) => rename(key) === key)) return table;
  return mapOf(entriesOf(table).map(([key, value]) => [rename(key), value]));
}

/** An edit that is not made, with the reason in words for the person. */
export class Refusal extends Error {}
