// Between a job's values and the text of a field. What is not plainly a number stays text, so that
// the service reads its unit or refuses it: "1,5" must never become 1 or 15.

import { mapOf, parseJson } from "../mappings.js";
import { isMap, own } from "../model/paths.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const QUANTITY = /^\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)((?:\s+|\s*\/\s*)\p{L}.*|[a-df-z][a-z]*)?$/iu;
// A comma with no space after it may be a decimal mark.
const SEPARATOR = /\s*;\s*|,\s+/;
const TEXTS = ["label", "labels", "name"];

export const isSingle = (value) => typeof value === "number" || typeof value === "string";

export const typesOf = (schema) => [schema.type ?? []].flat().filter((type) => type !== "null");

export const takesNumbers = (schema) => typesOf(schema).some((type) => type === "number" || type === "integer");

/** The number in a value such as 0.5 or "6 months", and its unit as written; or null. */
export function quantityOf(value) {
  const match = isSingle(value) && String(value).match(QUANTITY);
  return match ? { amount: Number(match[1]), unit: match[2] ?? "" } : null;
}

export function readSingle(text, schema) {
  const isFree = !typesOf(schema).length;
  if (isFree && /^([[{"]|(true|false|null)$)/.test(text)) {
    try {
      return parseJson(text);
    } catch {
      return text;
    }
  }
  const isNumber = (isFree || takesNumbers(schema)) && NUMBER.test(text);
  return isNumber && Number.isFinite(Number(text)) ? Number(text) : text;
}

export function readList(text, schema) {
  return text.replace(/[,;]$/, "").split(SEPARATOR).map((item) => readSingle(item.trim(), schema));
}

/** A value as one would type it. A number keeps every digit, and has no zeros to count. */
export function writeSingle(value) {
  if (value === undefined || typeof value === "string") return value ?? "";
  const isFar = typeof value === "number" && value && (Math.abs(value) < 1e-3 || (value >= 1e6 && value % 1e4 === 0));
  return isFar ? value.toExponential().replace("+", "") : JSON.stringify(value);
}

export const writeList = (values) => values?.map(writeSingle).join(", ") ?? "";

/** Whether `values` can be written on one line and read back. */
export const fitsALine = (values) => values.every((value) => isSingle(value) && !SEPARATOR.test(value));

/** Each number in a model or an input, as `{path, value}`. */
export function* numbersIn(value, path = []) {
  if (TEXTS.includes(path.at(-1)) && (isSingle(value) || path.at(-1) === "labels")) return;
  if (typeof value === "object") {
    for (const [key, inner] of Object.entries(value ?? {})) yield* numbersIn(inner, [...path, key]);
  } else if (typeof value === "number" || quantityOf(value)?.unit) {
    // A tree's only numbers are the k of its voting gates. Any other is an id.
    if (path[0] !== "tree" || path.at(-1) === "k") yield { path, value };
  }
}

/** `base` with `notes` on top, key by key. */
export function overlaid(base, notes) {
  if (!isMap(base) || !isMap(notes)) return notes;
  return mapOf([...Object.entries(base), ...Object.entries(notes).map(([key, note]) => [key, overlaid(own(base, key), note)])]);
}
