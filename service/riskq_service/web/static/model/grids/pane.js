// A tab of grids. Each has its tools: a filter, pages, pasting and "Vary this".

import { button, element, say } from "../../dom.js";
import { choice, showChoice } from "../controls.js";
import { draft } from "../draft.js";
import { startsWith } from "../paths.js";
import { labelOf } from "../structure.js";
import { canVary, vary } from "../varying.js";
import { Grid, NEW_ROW, PAGE_ROWS } from "./grid.js";
import { paste } from "./paste-dialog.js";

const FEW_ROWS = 15;

export function gridPane(bench, tables) {
  const sections = tables.map((table) => gridSection(bench, table));
  const sectionOf = (error) => sections.find((section) => section.holds(error));
  return {
    root: element("div", { class: "grids" }, sections.map(({ root }) => root)),
    update: () => sections.forEach((section) => section.update()),
    holds: (error) => Boolean(sectionOf(error)),
    goTo: (error) => sectionOf(error).goTo(error),
  };
}

function gridSection(bench, table) {
  const grid = new Grid(bench, table, showTools);
  const isKeyed = table.path !== "settings";
  const added = new Set();
  const filter = element("input", { type: "search", class: "draft-text", placeholder: "Filter…", "aria-label": `Filter ${table.title}` });
  const further = choice({ "aria-label": "Add a column" }, (key) => {
    added.add(key);
    update();
    grid.go(grid.place.row, grid.columns.length - 1);
  });
  const range = element("span", { class: "muted" });
  const turn = (label, name, step) => button(label, () => grid.go(grid.first + step), { "aria-label": `${name} rows of ${table.title}` });
  const pager = element("span", { class: "pager" }, turn("‹", "Earlier", -PAGE_ROWS), range, turn("›", "Later", PAGE_ROWS));
  const varyButton = button("Vary this", () => vary(bench, current), { title: "Study how the answer depends on the number in this cell" });
  const empty = element("p", { class: "empty" });
  const tools = element("div", { class: "row" }, filter, isKeyed && button("Paste…", () => paste(bench, table, grid, ""), { "aria-label": `Paste into ${table.title}` }), further, varyButton, pager);
  const root = element(
    "details",
    table.isFolded?.(draft.model) ? {} : { open: "" },
    element("summary", {}, element("h2", {}, table.title)),
    element("div", { class: "grid-head" }, element("p", { class: "hint" }, table.hint), tools),
    grid.root,
    empty,
  );
  filter.addEventListener("input", update);
  root.addEventListener("toggle", () => root.checkVisibility() && update());
  grid.root.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text/plain");
    if (!/[\t\n\r]/.test(text.replace(/[\r\n]+$/, ""))) return;
    event.preventDefault();
    paste(bench, table, grid, text);
  });

  /** The current cell, and its name. */
  function current() {
    const [row, column] = [grid.rows[grid.place.row], grid.columns[grid.place.column]];
    if (!row || row === NEW_ROW || column.kind !== "number" || column.isTerm) return [{}];
    return [table.cell(draft.model, row, column), row.id ? `${column.title} of ${row.name ?? row.id}` : column.title];
  }

  function showTools() {
    const { rows, first } = grid;
    varyButton.classList.toggle("idle", !canVary(current()[0]));
    pager.hidden = rows.length <= PAGE_ROWS;
    say(range, `${first + 1}–${Math.min(first + PAGE_ROWS, rows.length)} of ${rows.length.toLocaleString("en")}`);
  }

  function update() {
    const { model } = draft;
    root.hidden = Boolean(table.isHidden?.(model));
    if (root.hidden || !root.open) return;
    const [all, own] = [table.rows(model), table.columns(model)];
    const others = (table.further?.() ?? []).filter(({ key }) => !own.some((column) => column.key === key));
    const wanted = filter.value.trim().toLowerCase();
    const rows = wanted ? all.filter(({ id }) => `${id}\n${labelOf(model, id)}`.toLowerCase().includes(wanted)) : all;
    grid.show(table.grows ? [...rows, NEW_ROW] : rows, [...own, ...[...added].flatMap((key) => others.filter((column) => column.key === key))]);
    filter.hidden = all.length <= FEW_ROWS && !wanted;
    further.hidden = !others.length;
    showChoice(further, [["", "Add a column…"], ...others.filter(({ key }) => !added.has(key)).map(({ key, title }) => [key, title])], "");
    grid.root.hidden = !grid.rows.length;
    say(empty, grid.rows.length ? "" : wanted ? "No row matches." : "The tree has no basic events yet.");
    showTools();
  }

  const isAt = (error, path) => path && startsWith(error.path, path);
  const rowOf = (error, rows) => rows.findIndex(({ path }) => (isKeyed ? isAt(error, path) : table.columns(draft.model).some((column) => isAt(error, column.path))));

  function goTo(error) {
    [root.open, filter.value] = [true, ""];
    update();
    const row = rowOf(error, grid.rows);
    grid.go(row, grid.columns.findIndex((column) => column.kind !== "id" && isAt(error, table.cell(draft.model, grid.rows[row], column).path)));
  }

  return { root, update, goTo, holds: (error) => !table.isHidden?.(draft.model) && rowOf(error, table.rows(draft.model)) >= 0 };
}
