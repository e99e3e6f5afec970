// A schema in a person's words: titles, descriptions, units and defaults.

import { element } from "../dom.js";
import { title, words } from "../format.js";
import { isMap, own } from "../model/paths.js";
import { writeList, writeSingle } from "./values.js";

const SPELT_OUT = new Map([["max", "maximum"], ["min", "minimum"], ["mttr", "MTTR"], ["mttf", "MTTF"], ["cv", "CV"], ["cvs", "CVs"]]);

/** A number's place in words: "Pump A fails (P1): rate". `labels` are the tree's. */
export const pathText = (path, labels) =>
  path.slice(path.length > 1 ? 1 : 0).map((step) => (own(labels, step) ? `${labels[step]} (${step})` : words(String(step)))).join(": ");

export const titleFor = (key, schema = {}) =>
  schema.title ?? title(key.split("_").map((word) => SPELT_OUT.get(word) ?? word).join(" "));

/** Descriptions set names in backticks. */
export const described = (text) => text.split("`").map((part, index) => (index % 2 ? element("code", {}, part) : part));

export function choiceText(value) {
  if (typeof value === "boolean") return value ? "Yes" : "No";
  return words(String(value));
}

/** What holds while a field is left empty: the model's value, or else the default. */
export function fallbackText(schema, inherited) {
  const value = inherited ?? schema.default;
  if (value === undefined || value === "" || isMap(value)) return "";
  const single = schema.enum || typeof value === "boolean" ? choiceText : writeSingle;
  return `${Array.isArray(value) ? writeList(value) : single(value)} (${inherited === undefined ? "default" : "from the model"})`;
}

/** How to write a time or a rate, where bare numbers are in `unit`, which may be unnamed. */
export function unitHint(schema, unit) {
  const kind = schema["x-kind"] ?? schema.items?.["x-kind"];
  if (kind === "time") return `In ${unit ?? "the model's unit of time"}, or with a unit, as in “6 months”.`;
  if (kind === "rate") return `Per ${unit?.replace(/s$/, "") ?? "the model's unit of time"}, or with a unit, as in “0.02 per year”.`;
  return "";
}
