// Places the open part of a tree. A shared gate's inputs are laid out once, where it is nearest the top.

import { isMap } from "../paths.js";
import { UNORDERED, idsIn, inputsOf, typeOf } from "../structure.js";
import { gatePath } from "./edits.js";

export const BOX = { width: 148, height: 66 };
/** From the top of a gate's box: its symbol's centre, the line to its inputs, and their boxes. */
export const DOWN = { symbol: 92, bus: 128, level: 144 };
/** The room to the left of a stacked event, for its line and its symbol. */
export const STACK_INDENT = 38;

const GAP = 14;
const STACK_PITCH = BOX.height + 8;
const MOST_SIDE_BY_SIDE = 4;
const MOST_WHOLLY_OPEN = 160;
const MOST_OPEN_AT_FIRST = 16;

export const slotKey = (slot) => JSON.stringify(slot);

/** The gates to close so that a large tree opens with only its upper part. */
export function closedAtFirst({ gates, roots, events }) {
  if (gates.size + events.length <= MOST_WHOLLY_OPEN) return new Set();
  const closed = new Set(gates.keys());
  const open = new Set(roots);
  let count = roots.length;
  for (const id of open) {
    const inputs = inputsOf(gates.get(id)).flatMap(idsIn);
    if (count + inputs.length > MOST_OPEN_AT_FIRST && id !== roots[0]) continue;
    count += inputs.length;
    closed.delete(id);
    for (const input of inputs) open.add(input);
  }
  return closed;
}

/** The nodes, parents first. Each has its box's middle at `x` and its top at `y`. */
export function layOut(structure, closed) {
  const forest = { x: 0, y: -DOWN.level, level: 0, children: [] };
  const nodes = unfold(structure, closed, forest);
  for (const node of [...nodes.toReversed(), forest]) if (!node.isStacked) arrange(node);
  for (const node of nodes) {
    node.x = node.parent.x + node.offset;
    node.y = node.parent.y + DOWN.level + (node.row ?? 0) * STACK_PITCH;
  }
  // The top event stays at the origin, whatever stands beside it.
  const shift = nodes[0]?.x;
  for (const node of nodes) node.x -= shift;
  return nodes;
}

function unfold({ gates, houses, roots }, closed, forest) {
  const nodes = [];
  const drawn = new Set();
  function add(parent, input, slot) {
    const id = isMap(input) ? undefined : String(input);
    const node = { parent, id, slot, key: slotKey(slot ?? id), level: parent.level + 1, children: [] };
    if (id === undefined) Object.assign(node, { role: "gate", gate: input, formula: slot });
    else if (!gates.has(id)) node.role = houses.has(id) ? "house" : "event";
    else Object.assign(node, { role: "gate", gate: gates.get(id), formula: gatePath(id), isRepeat: drawn.has(id), isClosed: closed.has(id) });
    drawn.add(id);
    parent.children.push(node);
    nodes.push(node);
  }
  for (const id of roots) add(forest, id, null);
  for (const node of nodes) {
    if (node.role !== "gate" || node.isRepeat || node.isClosed) continue;
    inputsOf(node.gate).forEach((input, at) => add(node, input, [...node.formula, "inputs", at]));
    const events = node.children.filter(({ role }) => role !== "gate");
    if (events.length <= MOST_SIDE_BY_SIDE || !UNORDERED.has(typeOf(node.gate))) continue;
    for (const event of events) event.isStacked = true;
    node.children = [...node.children.filter(({ role }) => role === "gate"), ...events];
  }
  return nodes;
}

/** Packs the children as closely as their outlines allow. An outline is the `left` and `right` of each level. */
function arrange(node) {
  const half = BOX.width / 2;
  const blocks = node.children.filter((child) => !child.isStacked).map((child) => ({ ...child.outline, members: [child] }));
  const stacked = node.children.filter((child) => child.isStacked);
  const height = Math.ceil(stacked.length / Math.ceil(Math.sqrt(stacked.length) / 2.5));
  for (let start = 0; start < stacked.length; start += height) {
    const members = stacked.slice(start, start + height);
    members.forEach((member, row) => (member.row = row));
    const levels = Math.ceil((members.length * STACK_PITCH) / DOWN.level);
    blocks.push({ members, left: Array(levels).fill(-half - STACK_INDENT), right: Array(levels).fill(half) });
  }
  const [left, right] = [[], []];
  for (const block of blocks) {
    block.x = block.left.reduce((least, edge, level) => (level < right.length ? Math.max(least, right[level] + GAP - edge) : least), 0);
    block.left.forEach((edge, level) => (left[level] ??= block.x + edge));
    block.right.forEach((edge, level) => (right[level] = block.x + edge));
  }
  const middle = blocks.length ? blocks.at(-1).x / 2 : 0;
  for (const block of blocks) for (const member of block.members) Object.assign(member, { offset: block.x - middle, outline: null });
  node.outline = { left: [-half, ...left.map((x) => x - middle)], right: [half, ...right.map((x) => x - middle)] };
}

export function boundsOf(nodes) {
  const bounds = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
  for (const { x, y, isStacked } of nodes) {
    bounds.left = Math.min(bounds.left, x - BOX.width / 2 - (isStacked ? STACK_INDENT : 0));
    bounds.right = Math.max(bounds.right, x + BOX.width / 2);
    bounds.top = Math.min(bounds.top, y);
    bounds.bottom = Math.max(bounds.bottom, y + (isStacked ? BOX.height : DOWN.bus));
  }
  return bounds;
}

/** `{node, isSymbol}` for the box or the symbol at a point, or nothing. */
export function hitAt(nodes, { x, y }) {
  for (const node of nodes) {
    const [across, down] = [Math.abs(x - node.x), y - node.y];
    if (across <= BOX.width / 2 && down >= 0 && down <= BOX.height && node.id !== undefined) return { node, isSymbol: false };
    if (!node.isStacked && across <= 36 && down > BOX.height && down <= DOWN.bus) return { node, isSymbol: true };
  }
}
