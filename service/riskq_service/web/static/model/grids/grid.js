// Draws a table of the model as cells to type in, a page of rows at a time, with each error at its cell.

import { button, element, setText } from "../../dom.js";
import { finishTyping, isBeingTyped, showText, textInput, textOf } from "../controls.js";
import { draft } from "../draft.js";
import { getIn, same, startsWith } from "../paths.js";
import { enter } from "./typing.js";

export const PAGE_ROWS = 60;
/** The row under the others, in which a new entry is named. */
export const NEW_ROW = { name: "a new row", path: null };

const MOST_LETTERS = 44;

let grids = 0;

export class Grid {
  root;
  rows = [];
  columns = [];
  /** The cell that has, or last had, the keyboard. */
  place = { row: 0, column: 0 };

  #bench;
  #table;
  #onMove;
  #id = `bench-grid-${++grids}`;
  #element;
  #lines = [];
  #shape;

  constructor(bench, table, onMove) {
    [this.#bench, this.#table, this.#onMove] = [bench, table, onMove];
    this.#element = element("table", { "aria-label": `${table.title} grid` });
    this.root = element("div", { class: "grid" }, this.#element);
    this.root.addEventListener("keydown", (event) => this.#key(event));
  }

  get first() {
    return this.place.row - (this.place.row % PAGE_ROWS);
  }

  show(rows = this.rows, columns = this.columns) {
    // Other columns take new cells, which must wait until the person has finished typing in this one.
    const isTyping = this.root.contains(document.activeElement) && isBeingTyped(document.activeElement);
    if (isTyping && !same(columns, this.#shape)) return;
    [this.rows, this.columns] = [rows, columns];
    this.place = { row: Math.max(0, Math.min(this.place.row, rows.length - 1)), column: Math.min(this.place.column, columns.length - 1) };
    const hadFocus = this.root.contains(document.activeElement);
    if (!same(columns, this.#shape)) this.#drawHead();
    const page = rows.slice(this.first, this.first + PAGE_ROWS);
    for (const { body } of this.#lines.splice(page.length)) body.remove();
    const errors = this.#bench.live.errors.filter((error) => !this.#table.skips?.(error));
    page.forEach((row, at) => this.#fill((this.#lines[at] ??= this.#newLine(at)), row, errors, this.first + at === this.place.row));
    this.#fitColumns();
    if (hadFocus && !this.root.contains(document.activeElement)) this.#focus();
  }

  go(row, column = this.place.column) {
    finishTyping();
    this.place = { row: Math.max(0, row), column: Math.max(0, column) };
    this.show();
    this.#focus();
    this.#onMove();
  }

  /** A number that is cut short reads as another one. */
  #fitColumns() {
    this.#element.querySelectorAll("thead th").forEach((title, at) => {
      const letters = Math.max(0, ...this.#lines.map(({ inputs }) => inputs[at].value.length));
      title.style.setProperty("--letters", Math.min(letters, MOST_LETTERS));
    });
  }

  #focus() {
    const input = this.#lines[this.place.row - this.first]?.inputs[this.place.column];
    input?.focus();
    input?.select();
  }

  #drawHead() {
    [this.#shape, this.#lines] = [this.columns, []];
    const title = ({ title, kind, isWide, isTerm, choices }, at) =>
      element(
        "th",
        { scope: "col", class: isWide ? "wide" : isTerm ? "narrow" : kind },
        title,
        choices && element("datalist", { id: `${this.#id}-${at}` }, choices.map((each) => new Option(each))),
      );
    const spare = this.#table.remove && element("td");
    this.#element.replaceChildren(element("thead", {}, element("tr", {}, this.columns.map(title), spare)));
  }

  #newLine(at) {
    const [bench, table] = [this.#bench, this.#table];
    const line = { faults: element("div", { id: `${this.#id}-faults-${at}` }) };
    line.inputs = this.columns.map(({ choices }, column) => {
      const input = textInput(choices ? { list: `${this.#id}-${column}` } : {}, (text) => {
        enter(bench, table, line.row, this.columns[column], text);
        this.show();
      });
      input.addEventListener("focus", () => {
        const hasMoved = this.place.row !== this.first + at;
        this.place = { row: this.first + at, column };
        if (hasMoved) this.#lines.forEach((each) => this.#rove(each, each === line));
        this.#onMove();
      });
      return input;
    });
    line.another = table.another && button("+", () => bench.edit((model) => table.another(model, line.row)) && this.go(this.first + at + 1, 1));
    line.remove = table.remove && button("×", () => bench.edit((model, note) => table.remove(model, line.row, note), `Cleared the row of ${line.row.id}.`));
    const cells = line.inputs.map((input, column) => (this.columns[column].kind === "id" ? element("th", { scope: "row" }, input) : element("td", {}, input)));
    const tools = table.remove && element("td", { class: "row-tools" }, line.remove, line.another);
    line.faultRow = element("tr", { class: "cell-faults" }, element("td", { colspan: cells.length + 1 }, line.faults));
    line.body = element("tbody", {}, element("tr", {}, cells, tools), line.faultRow);
    this.#element.append(line.body);
    return line;
  }

  /** Tab goes along one row and then leaves the grid. */
  #rove({ inputs, another, remove }, isCurrent) {
    for (const control of [...inputs, another, remove]) if (control) control.tabIndex = isCurrent ? 0 : -1;
  }

  #fill(line, row, errors, isCurrent) {
    const [{ model }, table] = [draft, this.#table];
    const name = row.name ?? row.id;
    line.row = row;
    const cells = this.columns.map((column) => {
      if (column.kind === "id") return { value: row.id, locked: !table.grows && "Rename it in the tree.", placeholder: row === NEW_ROW ? "Add…" : "" };
      return row === NEW_ROW ? { locked: "Give it a name first." } : table.cell(model, row, column);
    });
    const faults = cells.map(() => []);
    for (const { path, message } of errors) {
      const at = cells.findIndex((cell) => cell.path && startsWith(path, cell.path));
      if (at >= 0) faults[at].push(message);
      else if (row.path && startsWith(path, row.path)) faults[0].push([path.slice(row.path.length).join("."), message].filter(Boolean).join(": "));
    }
    cells.forEach(({ value, text, locked, placeholder }, at) => {
      const [input, column] = [line.inputs[at], this.columns[at]];
      showText(input, text ?? textOf(value));
      input.readOnly = Boolean(locked);
      input.ariaLabel = name ? `${column.title} of ${name}` : column.title;
      input.title = faults[at].join(" ") || (column.kind === "id" ? input.value : locked) || "";
      input.placeholder = placeholder || (!locked && column.example) || "";
      input.classList.toggle("remarked", Boolean(placeholder));
      input.ariaInvalid = faults[at].length ? "true" : null;
      input.setAttribute("aria-describedby", faults[at].length ? line.faults.id : "");
    });
    const told = faults.flatMap((messages, at) => messages.map((message) => (this.columns[at].kind === "id" ? message : `${this.columns[at].title}: ${message}`)));
    setText(line.faults, told.join("\n"));
    line.faultRow.hidden = !told.length;
    for (const [control, label] of [[line.remove, `Clear the row of ${name}`], [line.another, `Add a row for ${name}`]]) {
      if (control) Object.assign(control, { hidden: !row.path || (!table.grows && getIn(model, row.path) === undefined), ariaLabel: label, title: label });
    }
    this.#rove(line, isCurrent);
  }

  #key(event) {
    const { key, target, shiftKey, altKey } = event;
    if (!target.matches("input") || altKey || event.isComposing) return;
    const { row, column } = this.place;
    const { selectionStart: start, selectionEnd: end, value } = target;
    const down = { Enter: shiftKey ? -1 : 1, ArrowDown: 1, ArrowUp: -1, PageDown: PAGE_ROWS, PageUp: -PAGE_ROWS }[key];
    const isWhole = target.readOnly || (start === 0 && end === value.length);
    if (down) this.go(row + down);
    else if (key === "ArrowLeft" && !shiftKey && (isWhole || end === 0)) this.go(row, column - 1);
    else if (key === "ArrowRight" && !shiftKey && (isWhole || start === value.length)) this.go(row, column + 1);
    else if (key === "F2") target.setSelectionRange(value.length, value.length);
    else return;
    event.preventDefault();
  }
}
