// What can be done to the selected node, by a button or a key.

import { count } from "../../format.js";
import { draft } from "../draft.js";
import { renameNode } from "../mentions.js";
import { Refusal, putIn, setIn } from "../paths.js";
import { idsIn, partIn, structureOf } from "../structure.js";
import * as edits from "./edits.js";
import { slotKey } from "./layout.js";

export const nameOf = (node) => node.id ?? "the nested formula";

/** Taking away a trigger or a primary gives that part to the next input, which is easily missed. */
function noteHeir({ slot, parent }, note) {
  const part = slot?.at(-1) === 0 && partIn(parent.gate, 0);
  if (["trigger", "primary"].includes(part)) note(`${idsIn(parent.gate.inputs[1]).join(", ")} is now the ${part} of ${nameOf(parent)}.`);
}

export function commandsOf(bench, canvas) {
  const gateOf = (node) => (node.role === "gate" ? node : node.parent);

  function move(node, gate, share) {
    const sentence = `${share ? "Shared" : "Moved"} ${nameOf(node)} ${share ? "with" : "under"} ${nameOf(gate)}.`;
    const change = (model, note) => (share || noteHeir(node, note), edits.moveNode(model, node, gate, share));
    if (!bench.edit(change, sentence)) return;
    canvas.find(node.id ?? gate.formula[2], gate.formula[2]);
  }

  return {
    move,

    moveTo(id) {
      const isGate = structureOf(draft.model).gates.has(id);
      if (isGate) move(canvas.selected, { id, formula: edits.gatePath(id) }, false);
      else bench.refuse(`The tree has no gate ${id}.`);
    },

    pickUp(share) {
      canvas.held = { node: canvas.selected, share };
      canvas.draw();
      bench.announce(`Go to the gate that is to ${share ? "share" : "take"} ${nameOf(canvas.selected)}, and press V.`);
    },

    putDown() {
      const gate = gateOf(canvas.selected);
      if (canvas.held && gate.formula) move(canvas.held.node, gate, canvas.held.share);
    },

    /** Adds an input to the selected gate, or beside the selected event. A new gate is then selected. */
    add(id, kind) {
      const gate = gateOf(canvas.selected);
      const isShared = structureOf(draft.model).has(id);
      const sentence = isShared ? `${id} was already in the tree, and is now shared.` : `Added ${id}.`;
      if (!gate.formula || !bench.edit((model) => edits.addInput(model, gate, id, kind), sentence)) return false;
      const stay = canvas.selected.key;
      canvas.find(id, gate.formula[2]);
      const added = canvas.selected;
      if (kind !== "gate" || isShared) canvas.select(canvas.nodes.find(({ key }) => key === stay));
      canvas.show([added]);
      return true;
    },

    remove() {
      const node = canvas.selected;
      bench.edit((model, note) => {
        const { model: rest, gone } = edits.removeNode(model, node);
        const others = gone.size - gone.has(node.id);
        if (node.id !== undefined && !gone.has(node.id)) note(`Took ${node.id} from this place. The model still uses it elsewhere.`);
        else note(`Deleted ${nameOf(node)}${others ? `, and ${count(others, "node")} under it` : ""}.`);
        noteHeir(node, note);
        return rest;
      });
      canvas.select(canvas.selected);
    },

    rename(to) {
      const { id, slot } = canvas.selected;
      const done = bench.attempt(() => {
        const { model, follow, left } = renameNode(draft.model, id, to);
        if (canvas.closed.has(id)) canvas.closed.add(to);
        draft.edit(() => model, follow);
        bench.announce(`Renamed ${id} to ${to}.${left.length ? ` The word ${id} still stands in: ${left.join(", ")}.` : ""}`);
      });
      if (done && !slot) canvas.find(to);
    },

    describe(text) {
      bench.edit((model) => putIn(model, ["tree", "labels", canvas.selected.id], text || undefined));
    },

    reorder(step) {
      const node = canvas.selected;
      if (!node.slot || !bench.edit((model) => edits.reorder(model, node, step))) return;
      const moved = slotKey(node.slot.with(-1, node.slot.at(-1) + step));
      canvas.select(canvas.nodes.find(({ key }) => key === moved));
    },

    setType: (type) => bench.edit((model) => edits.withType(model, canvas.selected, type)),

    setRole(role) {
      const node = canvas.selected;
      const kind = { gate: "a gate", event: "a basic event", house: "a house event" }[role];
      bench.edit((model) => edits.withRole(model, node, role), `${node.id} is now ${kind}. Any ${node.formula ? "inputs" : "data"} that it had can be brought back with Undo.`);
    },

    gateAbove() {
      const { id, model } = edits.gateAbove(draft.model, canvas.selected);
      bench.edit(() => model, `Added ${id}.`);
      canvas.find(id);
    },

    makeTop() {
      const { id, role } = canvas.selected;
      const done = bench.edit((model) => {
        if (role !== "gate" || id === undefined) throw new Refusal("Only a gate with a name can be the top event.");
        return setIn(model, ["tree", "top"], id);
      }, `${id} is now the top event.`);
      if (!done) return;
      bench.live.top = id;
      canvas.find(id);
    },
  };
}
