// The tab with the tree: its tools, the drawing, the inspector and the cut sets.

import { button, element, field, say } from "../../dom.js";
import { menu } from "../controls.js";
import { draft } from "../draft.js";
import { structureOf } from "../structure.js";
import { Canvas } from "./canvas.js";
import { commandsOf } from "./commands.js";
import { cutSetList } from "./cut-sets.js";
import { addTop } from "./edits.js";
import { finder } from "./finder.js";
import { inspector } from "./inspector.js";
import { KEYS, ZOOM_STEP, listenToKeys } from "./keys.js";

export function treePane(bench) {
  const canvas = new Canvas(bench.live, { select: () => panel.update(), drop: (...move) => commands.move(...move) });
  const commands = commandsOf(bench, canvas);
  const panel = inspector(bench, canvas, commands);
  const cutSets = cutSetList(bench.live, (events) => {
    canvas.light(events);
    // On a phone the list is under the tree.
    if (events) canvas.svg.scrollIntoView({ block: "nearest" });
  });
  const find = (id) => (canvas.find(id), canvas.svg.focus({ preventScroll: true }));
  const search = finder({ placeholder: "Find…", "aria-label": "Find a gate or an event" }, find);

  function escape() {
    canvas.viewport.cancelDrag();
    canvas.held = null;
    cutSets.clear();
    canvas.draw();
    canvas.svg.focus({ preventScroll: true });
  }
  listenToKeys(canvas, commands, { name: panel.focusName, input: panel.focusInput, find: () => search.input.focus(), escape });

  const keys = element("dl", {}, KEYS.flatMap(([key, meaning]) => [element("dt", {}, key), element("dd", {}, meaning)]));
  const tools = element(
    "div",
    { class: "tools" },
    search.root,
    button("−", () => canvas.viewport.zoom(1 / ZOOM_STEP), { "aria-label": "Zoom out" }),
    button("+", () => canvas.viewport.zoom(ZOOM_STEP), { "aria-label": "Zoom in" }),
    button("Fit", () => canvas.fit()),
    button("Open all", () => canvas.foldAll(false)),
    button("Close all", () => canvas.foldAll(true)),
    menu(element("summary", { class: "button" }, "Keys"), keys, { class: "bench-menu keys" }),
  );
  const [ramp, importance] = [element("span", { class: "ramp" }), element("span")];
  const legend = element("p", { class: "legend" }, ramp, importance, element("span", { class: "corner" }), "Shared");
  const side = element("div", { class: "side" }, panel.root, cutSets.root);
  const work = element("div", { class: "tree-work" }, element("div", { class: "sheet" }, tools, canvas.svg, legend), side);
  for (const part of [side, search.root]) part.addEventListener("keydown", ({ key }) => key === "Escape" && escape());

  const start = firstGate((id) => bench.edit((model) => addTop(model, id)) && panel.focusInput());

  function update() {
    const isEmpty = !structureOf(draft.model).roots.length;
    [work.hidden, start.hidden] = [isEmpty, !isEmpty];
    const { importanceName } = bench.live;
    say(importance, importanceName && `Importance (${importanceName})`);
    ramp.hidden = !importanceName;
    cutSets.update();
    canvas.update();
    panel.update();
  }

  return { root: element("div", {}, start, work), update, goTo: find };
}

function firstGate(onName) {
  const name = element("input", { type: "text", class: "draft-text", autocomplete: "off", required: "", placeholder: "Such as: No cooling water" });
  const form = element(
    "form",
    { class: "first-gate" },
    element("h2", {}, "Start a fault tree"),
    element("p", { class: "muted" }, "Name the failure that you want to prevent. Then add what can cause it, and how likely each cause is. The figures follow as you type."),
    field("Top event", name),
    element("div", { class: "row" }, element("button", { class: "primary" }, "Start the tree"), element("a", { href: "#" }, "Or open a workbook or an example")),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    onName(name.value.trim());
    name.value = "";
  });
  return form;
}
