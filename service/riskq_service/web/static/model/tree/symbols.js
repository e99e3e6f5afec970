// The usual symbols of gates and events, each drawn around the origin, as in the reports.

import { shape } from "../../dom.js";
import { mapOf } from "../../mappings.js";
import { SPARES, inputsOf, typeOf } from "../structure.js";

const AND = "M-17 16V-1A17 17 0 0 1 17 -1V16Z";
const OR = "M-18 18Q0 7 18 18C18 0 13 -11 0 -18C-13 -11 -18 0 -18 18Z";
const BUBBLE = "M0 -18a3.5 3.5 0 1 1 0 -7a3.5 3.5 0 1 1 0 7Z";
const BOX = "M-24 -16H24V16H-24Z";
const SPARE = `${BOX}M-24 1H24M-12 1V16M3 8H24M3 16V1M14 16V8`;
const DEPENDENCY = `${BOX}M-24 -9L-34 0L-24 9Z`;
const OUTLINES = new Map(
  Object.entries({
    and: AND,
    or: OR,
    atleast: OR,
    cardinality: OR,
    xor: `${OR}M-18 22Q0 11 18 22`,
    not: "M-19 16L0 -11L19 16ZM0 -11a3.5 3.5 0 1 1 0 -7a3.5 3.5 0 1 1 0 7Z",
    nand: AND + BUBBLE,
    nor: OR + BUBBLE,
    inhibit: "M0 -18L17 -9V9L0 18L-17 9V-9Z",
    pand: `${AND}M-17 16L0 -18L17 16`,
    por: `${OR}M-18 18L0 -18L18 18`,
    fdep: DEPENDENCY,
    pdep: DEPENDENCY,
    seq: `${BOX}M-17 8H17M11 4L17 8L11 12`,
    mutex: `${BOX}M-17 8H17M-4 3L4 13M4 3L-4 13`,
    ...mapOf(SPARES.map((type) => [type, SPARE])),
  }),
);

const outline = (d) => shape("path", { class: "symbol", d });

export function gateText(gate) {
  const [type, count] = [typeOf(gate), inputsOf(gate).length];
  if (type === "atleast") return `${gate.k ?? "?"}/${count}`;
  return type === "cardinality" ? `${gate.min ?? "?"}–${gate.max ?? "?"}` : type.toUpperCase();
}

export function gateSymbol(gate) {
  const [type, text] = [typeOf(gate), gateText(gate)];
  const d = OUTLINES.get(type.split("-")[0]) ?? BOX;
  const fits = text.length <= (d.includes("H24") ? 6 : 4) && !/^(pand|por)/.test(type);
  const isRaised = [...SPARES, "seq", "mutex"].includes(type);
  const place = fits ? { y: type === "not" ? 13 : isRaised ? -4 : 5 } : { x: -24, y: 5, class: "aside" };
  return [outline(d), shape("text", { class: "type", ...place }, text)];
}

export const eventSymbol = (role, radius) =>
  role === "house"
    ? outline(`M${-radius} ${radius}V-2L0 ${-radius - 2}L${radius} -2V${radius}Z`)
    : shape("circle", { class: "symbol", r: radius });

export const transferSymbol = () => outline("M-16 14L0 -16L16 14Z");
