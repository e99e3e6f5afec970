// Draws the nodes that are in view. `scene` says what each looks like at present.

import { shape } from "../../dom.js";
import { number } from "../../format.js";
import { inputsOf, partIn } from "../structure.js";
import { BOX, DOWN, STACK_INDENT } from "./layout.js";
import { eventSymbol, gateSymbol, gateText, transferSymbol } from "./symbols.js";

export const SELECTED_ID = "bench-selected-node";
/** Below this scale no text can be read, so only boxes and lines are drawn. */
export const LEAST_READABLE = 0.3;

const HALF = BOX.width / 2;
const TEXT_WIDTH = BOX.width - 12;
const ruler = document.createElement("canvas").getContext("2d");

export function drawTree(nodes, area, scale, scene) {
  const overlaps = (left, right, top, bottom) => right >= area.left && left <= area.right && bottom >= area.top && top <= area.bottom;
  const wires = { plain: [], lit: [] };
  const drawn = [];
  for (const node of nodes) {
    const { x, y, parent } = node;
    const look = scene.lookOf(node);
    if (node.slot && overlaps(Math.min(x, parent.x) - BOX.width, Math.max(x, parent.x), parent.y, y + DOWN.level)) {
      wires[look.isLit && scene.lookOf(parent).isLit ? "lit" : "plain"].push(wireTo(node));
    }
    if (look.isSelected || overlaps(x - BOX.width, x + BOX.width, y, y + DOWN.level)) {
      drawn.push(drawNode(node, look, scale < LEAST_READABLE ? null : scene.wordsOf(node)));
    }
  }
  const fragment = document.createDocumentFragment();
  fragment.append(shape("path", { class: "wire", d: wires.plain.join("") }), shape("path", { class: "wire lit", d: wires.lit.join("") }));
  for (const group of drawn) fragment.append(group);
  return fragment;
}

function wireTo({ x, y, parent, isStacked, id }) {
  const start = `M${parent.x} ${parent.y + DOWN.symbol + 12}V${parent.y + DOWN.bus}`;
  if (isStacked) return `${start}H${x - HALF - STACK_INDENT + 6}V${y + BOX.height / 2}H${x - HALF}`;
  return `${start}H${x}V${id === undefined ? y + DOWN.symbol - 14 : y}`;
}

function drawNode(node, look, words) {
  const classes = ["node", node.role, ...Object.keys(look).filter((key) => look[key] === true).map((key) => key.slice(2).toLowerCase())];
  const group = shape("g", { class: classes.join(" "), transform: `translate(${node.x} ${node.y})`, role: "treeitem", "aria-level": node.level });
  if (look.isSelected) group.id = SELECTED_ID;
  if (node.id !== undefined) {
    const box = shape("rect", { class: "box", x: -HALF, width: BOX.width, height: BOX.height, rx: 5 });
    if (look.heat > 0) box.style.setProperty("--heat", `${Math.round(100 * look.heat)}%`);
    group.append(box);
  }
  if (!words) return group;
  group.ariaSelected = String(look.isSelected);
  if (node.role === "gate" && !node.isRepeat) group.ariaExpanded = String(!node.isClosed);
  group.ariaLabel = spoken(node, words);
  group.prepend(shape("title", {}, group.ariaLabel));
  group.append(...symbolOf(node).filter(Boolean));
  if (partOf(node)) group.append(shape("text", { class: "part", x: 5, y: -4 }, partOf(node)));
  if (node.id !== undefined) group.append(...texts(node, words));
  return group;
}

const partOf = ({ slot, parent }) => slot && partIn(parent.gate, slot.at(-1));

function symbolOf(node) {
  const at = (x, y, ...parts) => shape("g", { transform: `translate(${x} ${y})` }, parts.flat());
  if (node.isStacked) return [at(-HALF - 14, BOX.height / 2, eventSymbol(node.role, 9))];
  const stem = node.id !== undefined && shape("path", { class: "wire", d: `M0 ${BOX.height}V${DOWN.symbol - 8}` });
  if (node.role !== "gate") return [stem, at(0, DOWN.symbol - 6, eventSymbol(node.role, 13))];
  if (node.isRepeat) return [stem, at(0, DOWN.symbol - 2, transferSymbol())];
  const count = inputsOf(node.gate).length;
  const text = node.isClosed ? `+${count}` : "−";
  const width = 10 + 7 * text.length;
  const fold = [shape("rect", { y: -8, width, height: 17, rx: 8 }), shape("text", { x: width / 2, y: 4.5 }, text)];
  const handle = node.id !== undefined && count > 0 && at(27, DOWN.symbol + 4, shape("g", { class: node.isClosed ? "fold closed" : "fold" }, fold));
  return [stem, at(0, DOWN.symbol, gateSymbol(node.gate)), handle];
}

function texts({ id }, { label, probability, importance, remark, isShared }) {
  const lines = wrapped(label || id, "600 12px system-ui, sans-serif", 2);
  const first = (label ? 15 : 21) + (lines.length === 1 ? 6 : 0);
  const parts = lines.map((line, at) => shape("text", { class: "name", y: first + 13.5 * at }, line));
  if (label) parts.push(shape("text", { class: "id", y: 42 }, wrapped(id, "10.5px system-ui, sans-serif", 1)));
  const hasShare = typeof importance === "number";
  if (remark) parts.push(shape("text", { class: "remark", y: 58 }, remark));
  else {
    const place = hasShare ? { class: "figure start", x: 7 - HALF } : { class: "figure" };
    if (typeof probability === "number") parts.push(shape("text", { ...place, y: 58 }, brief(probability)));
    if (hasShare) parts.push(shape("text", { class: "figure share", x: HALF - 7, y: 58 }, percent(importance)));
  }
  if (isShared) parts.push(shape("path", { class: "corner", d: `M${HALF - 12} 0H${HALF - 3}L${HALF} 3V12Z` }));
  return parts;
}

/** Three digits, or as many as tell the value from 1. */
export const brief = (value) => number(value > 0.99 ? value : Number(value.toPrecision(3)));

export function percent(share) {
  if (share !== 0 && Math.abs(share) < 0.001) return share > 0 ? "<0.1%" : "≈0%";
  return share > 0.99 && share < 1 - 1e-12 ? ">99%" : `${Number((100 * share).toPrecision(2))}%`;
}

function spoken(node, { label, probability, importance, remark, isShared, isStale }) {
  const kind = { gate: node.gate !== undefined && `${gateText(node.gate)} gate`, event: "basic event", house: "house event" }[node.role];
  const figures = [
    typeof probability === "number" && `probability ${brief(probability)}`,
    typeof importance === "number" && `importance ${percent(importance)}`,
  ];
  const parts = [node.id ?? "nested formula", label, kind, partOf(node), isShared && "shared", node.isRepeat && "drawn elsewhere", remark];
  return [...parts, ...(isStale ? [] : figures)].filter(Boolean).join(", ");
}

function wrapped(text, font, most) {
  ruler.font = font;
  const fits = (letters) => ruler.measureText(letters.join("")).width <= TEXT_WIDTH;
  const lines = [];
  let rest = [...text.slice(0, 120)];
  while (rest.length && lines.length < most) {
    const isLast = lines.length === most - 1;
    if (fits(rest)) return [...lines, rest.join("")];
    let count = Math.min(rest.length, 40);
    while (count > 1 && !fits([...rest.slice(0, count), isLast ? "…" : ""])) count--;
    const gap = rest.slice(0, count + 1).findLastIndex((letter, at) => letter === " " || (at < count && "-_".includes(letter)));
    if (!isLast && gap > count / 3) count = gap + 1;
    lines.push(rest.slice(0, count).join("").trim() + (isLast ? "…" : ""));
    rest = rest.slice(count);
  }
  return lines;
}
