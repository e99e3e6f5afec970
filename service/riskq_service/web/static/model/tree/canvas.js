// The tree on the screen: what is open, selected and lit, and where the view is.

import { shape } from "../../dom.js";
import { draft } from "../draft.js";
import { failureOf } from "../failures.js";
import { nodeOfError } from "../live.js";
import { getIn } from "../paths.js";
import { labelOf, structureOf } from "../structure.js";
import { setOff } from "./cut-sets.js";
import { LEAST_READABLE, SELECTED_ID, drawTree } from "./drawing.js";
import { BOX, boundsOf, closedAtFirst, hitAt, layOut } from "./layout.js";
import { Viewport } from "./viewport.js";

const LEAST_AT_FIRST = 0.7;
const LEAST_LIT = 0.45;

export class Canvas {
  svg = shape("svg", { role: "tree", tabindex: 0, "aria-label": "Fault tree", "aria-activedescendant": SELECTED_ID });
  nodes = [];
  selected;
  /** `{node, share}`: what has been picked up to be put under another gate. */
  held = null;
  closed;
  viewport;

  #layer = shape("g");
  #ghost = shape("rect", { class: "ghost", width: BOX.width, height: BOX.height, rx: 5, visibility: "hidden" });
  #world = shape("g", {}, this.#layer, this.#ghost);
  #live;
  #on;
  #structure;
  #lit = null;
  #target = null;
  #drawn = null;
  #width = 0;

  /** `on` has `select()` and `drop(node, gate, share)`. */
  constructor(live, on) {
    this.#live = live;
    this.#on = on;
    this.svg.append(this.#world);
    this.viewport = new Viewport(this.svg, {
      move: () => this.#moved(),
      click: (point) => this.#click(point),
      grab: (point, event) => this.#grab(point, event),
    });
    new ResizeObserver(() => this.#resized()).observe(this.svg);
  }

  /** Follows the draft and its figures. */
  update() {
    const structure = structureOf(draft.model);
    if (structure !== this.#structure) {
      if (!this.nodes.length) [this.closed, this.#width] = [closedAtFirst(structure), 0];
      [this.#structure, this.held] = [structure, null];
      this.#layOut();
    }
    this.draw();
  }

  select(node) {
    if (!node) return;
    this.selected = node;
    if (this.viewport.scale < LEAST_READABLE) this.viewport.zoom(LEAST_AT_FIRST / this.viewport.scale);
    this.show([node]);
    this.draw();
    this.#on.select();
  }

  show(nodes) {
    if (this.#width) this.viewport.include(boundsOf(nodes));
  }

  /** Opens the way to a gate or an event, and selects it: under `parent`, or else where it is drawn in full. */
  find(id, parent) {
    this.#reveal([id, parent]);
    const alike = this.nodes.filter((node) => node.id === id);
    this.select(alike.find((node) => node.slot?.[2] === parent) ?? alike[0]);
  }

  toggle(node, isClosed = !node.isClosed) {
    if (node.isRepeat) return this.find(node.id);
    if (node.role !== "gate" || node.id === undefined) return;
    this.closed[isClosed ? "add" : "delete"](node.id);
    this.#layOut();
    this.draw();
  }

  foldAll(isClosed) {
    const { gates, roots } = this.#structure;
    this.closed = new Set(isClosed ? [...gates.keys()].filter((id) => id !== roots[0]) : []);
    this.#layOut();
    this.fit();
    this.#on.select();
  }

  fit() {
    this.viewport.fit(boundsOf(this.nodes));
    this.draw();
  }

  light(causes) {
    const found = causes && setOff(draft.model, causes);
    this.#lit = found?.lit ?? null;
    if (found) this.#showLit(found.events);
    this.draw();
  }

  /** Where all that is lit would be too small to read, the other branches close; and then the way up is given up. */
  #showLit(events) {
    const lit = () => this.nodes.filter((node) => this.#isLit(node));
    const fits = (nodes) => (this.viewport.fit(boundsOf(nodes)), this.viewport.scale >= LEAST_LIT);
    this.#reveal(events);
    if (!lit().length || fits(lit())) return;
    this.closed = new Set(this.#structure.gates.keys());
    this.#reveal(events);
    this.#on.select();
    const causes = lit().filter((node) => node.role === "event");
    if (fits(lit()) || !causes.length) return;
    this.viewport.fit(boundsOf(causes.flatMap((node) => (node.slot ? [node, node.parent] : [node]))), LEAST_LIT, causes[0].x);
    this.show([causes[0]]);
  }

  draw() {
    if (!this.#width) return this.#resized();
    const { scale } = this.viewport;
    this.#drawn = { area: this.viewport.area(0.5), isReadable: scale >= LEAST_READABLE };
    this.svg.classList.toggle("lighting", this.#lit !== null);
    this.#layer.replaceChildren(drawTree(this.nodes, this.#drawn.area, scale, this.#scene()));
  }

  #reveal(ids) {
    const above = new Set(ids);
    for (const id of above) {
      for (const parent of this.#structure.parents.get(id) ?? []) {
        this.closed.delete(parent);
        above.add(parent);
      }
    }
    this.#layOut();
  }

  /** The selected node, or else the nearest above it, stays where it is on the screen. */
  #layOut() {
    this.nodes = layOut(this.#structure, this.closed);
    const byKey = new Map(this.nodes.map((node) => [node.key, node]));
    let before = this.selected;
    while (before && !byKey.has(before.key)) before = before.parent;
    this.selected = byKey.get(before?.key) ?? this.nodes[0];
    const { scale } = this.viewport;
    this.#drawn = null;
    if (before) this.viewport.pan(scale * (before.x - this.selected.x), scale * (before.y - this.selected.y));
  }

  #isLit(node) {
    return this.#lit?.has(node.id ?? node.gate) ?? false;
  }

  #scene() {
    const [live, { model }, { parents }] = [this.#live, draft, this.#structure];
    const { isCurrent } = live;
    const faulty = new Set(live.errors.map(nodeOfError));
    const greatest = Object.keys(live.result?.events ?? {}).reduce((most, id) => Math.max(most, live.figuresOf(id).importance ?? 0), 0);
    function remarkOn({ id, role, gate }) {
      if (role === "house") return getIn(model, ["tree", "house_events", id]) === true ? "true" : "false";
      if (role === "gate" && gate?.inputs?.length === 0) return "needs inputs";
      const { kind, elsewhere } = role === "event" ? failureOf(model, id) : { kind: role };
      if (!kind && !elsewhere) return "needs data";
      return faulty.has(id) ? "has an error" : "";
    }
    return {
      lookOf: (node) => ({
        isSelected: node === this.selected,
        isLit: this.#isLit(node),
        isTarget: node === this.#target,
        isHeld: node.key === this.held?.node.key,
        isFaulty: node.id !== undefined && faulty.has(node.id),
        heat: isCurrent && node.role === "event" ? live.figuresOf(node.id).importance / greatest : 0,
      }),
      wordsOf: (node) =>
        node.id === undefined
          ? {}
          : { ...live.figuresOf(node.id), label: labelOf(model, node.id), remark: remarkOn(node), isShared: parents.get(node.id)?.length > 1, isStale: !isCurrent },
    };
  }

  /** Only a margin around the view is drawn, so a longer move draws again. */
  #moved() {
    const { x, y, scale } = this.viewport;
    this.#world.setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
    if (!this.#drawn) return;
    const [now, { area, isReadable }] = [this.viewport.area(), this.#drawn];
    const isInside = now.left >= area.left && now.right <= area.right && now.top >= area.top && now.bottom <= area.bottom;
    if (!isInside || isReadable !== scale >= LEAST_READABLE) this.draw();
  }

  #resized() {
    const [before, { width }] = [this.#width, this.viewport.size];
    if (!width || !this.nodes.length) return;
    this.#width = width;
    this.#drawn = null;
    if (before) this.viewport.pan((width - before) / 2, 0);
    else this.viewport.fit(boundsOf(this.nodes), LEAST_AT_FIRST, 0);
    this.draw();
  }

  #click(point) {
    const { node, isSymbol } = hitAt(this.nodes, point) ?? {};
    this.select(node);
    if (isSymbol) this.toggle(node);
  }

  /** A finger drags only the selected node, so that it can pan from anywhere else. */
  #grab(point, { pointerType }) {
    const { node } = hitAt(this.nodes, point) ?? {};
    if (!node || (pointerType === "touch" && node !== this.selected) || node === this.nodes[0]) return null;
    const gateAt = (place) => [hitAt(this.nodes, place)?.node].find((gate) => gate?.role === "gate" && gate !== node) ?? null;
    const aim = (target) => {
      if (target === this.#target) return;
      this.#target = target;
      this.draw();
    };
    return {
      over: (place) => {
        const at = { x: place.x - BOX.width / 2, y: place.y - BOX.height / 2, visibility: "visible" };
        for (const [name, value] of Object.entries(at)) this.#ghost.setAttribute(name, value);
        aim(gateAt(place));
      },
      end: () => {
        this.#ghost.setAttribute("visibility", "hidden");
        aim(null);
      },
      drop: (place, { ctrlKey, altKey }) => gateAt(place) && this.#on.drop(node, gateAt(place), ctrlKey || altKey),
    };
  }
}
