// Works out what pasted cells would do to the model. With a header they are read as a file's table is.
// Without one they go by the ids in their first column, or else by position as in a spreadsheet.

import { requestJson } from "../../api.js";
import { count } from "../../format.js";
import { listing } from "../controls.js";
import { draft } from "../draft.js";
import { Refusal, inBulk } from "../paths.js";
import { NEW_ROW } from "./grid.js";

export class Pasting {
  /** What the service read: `has_header`, `cells`, `errors` and `warnings`. */
  reply;
  /** With no header: the column of the grid for each pasted one. Null leaves one out. */
  targets = null;
  /** The cells by row and column, from 0. */
  matrix = [];

  #table;
  #rows;
  #columns;
  #column;

  /** The paste begins at the grid's current cell. */
  constructor(table, { rows, columns, place }) {
    [this.#table, this.#columns, this.#column] = [table, columns, place.column];
    this.#rows = rows.slice(place.row).filter((row) => row !== NEW_ROW);
  }

  get columns() {
    return this.#columns;
  }

  get isByIds() {
    return this.targets?.some((column) => column?.kind === "id") ?? false;
  }

  /** Where a paste by position lands, in words. */
  get span() {
    const ids = this.targets && !this.isByIds ? this.#rows.slice(0, this.matrix.length).map(({ id }) => id) : [];
    return ids.length > 1 ? `, from ${ids[0]} to ${ids.at(-1)}` : "";
  }

  async read(text, { header = null, decimal } = {}) {
    const { model } = draft;
    const ids = this.#table.rows(model).map(({ id }) => id);
    const ask = (words) => requestJson("v1/drafts/paste", { json: { text, table: this.#table.path, ids, header, decimal, words, ...this.#table.context?.(model, text) } });
    const words = () => (this.targets ?? []).flatMap((column, at) => (column?.kind === "number" ? [] : [at + 1]));
    this.#arrange(await ask(words()));
    if (this.reply.has_header) this.targets = null;
    if (this.reply.has_header || this.targets) return;
    this.targets = this.#likelyTargets();
    if (words().length) this.#arrange(await ask(words()));
  }

  /** The model with the paste in it. Throws a Refusal. */
  applyTo(model, note) {
    return inBulk(() => (this.reply.has_header ? this.#table.take(model, this.reply, note) : this.#withCells(model, note)));
  }

  #arrange(reply) {
    const [height, width] = ["row", "column"].map((key) => reply.cells.reduce((most, cell) => Math.max(most, cell[key]), 0));
    this.reply = reply;
    this.matrix = Array.from({ length: height }, () => Array(width).fill(null));
    for (const cell of reply.cells) this.matrix[cell.row - 1][cell.column - 1] = cell;
  }

  #likelyTargets() {
    const [columns, { matrix }] = [this.#columns, this];
    const isAtIds = columns[this.#column].kind === "id";
    const isByIds = isAtIds || (columns[0].kind === "id" && matrix[0].length > 1 && matrix.every(([cell]) => !cell || cell.id !== null) && matrix.some(([cell]) => cell));
    let next = isAtIds ? 1 : this.#column;
    return matrix[0].map((_, at) => {
      if (isByIds && !at) return columns[0];
      // Beside ids the person is asked, so the first guess may pass over columns of text.
      const hasNumbers = isByIds && matrix.some((row) => typeof row[at]?.value === "number");
      while (hasNumbers && columns[next]?.kind === "text") next++;
      return columns[next++] ?? null;
    });
  }

  #withCells(model, note) {
    const [table, targets] = [this.#table, this.targets];
    const used = targets.filter(Boolean);
    if (new Set(used).size < used.length) throw new Refusal("Two pasted columns go to the same place.");
    if (used.length < targets.length) note(`${count(targets.length - used.length, "column")} will be left out.`);
    let rest = model;
    const rows = this.isByIds ? this.#rowsByIds(rest, note, (grown) => (rest = grown)) : this.#rows;
    if (this.matrix.length > rows.length) throw new Refusal(`The paste has ${count(this.matrix.length, "row")}, and the grid only ${rows.length} from here. Copy the ids too, or start higher up.`);
    // From the last row, since emptying one may close up those after it.
    this.matrix.toReversed().forEach((cells, back) => {
      const row = rows[this.matrix.length - 1 - back];
      if (!row) return;
      const changes = targets.flatMap((column, at) => {
        const value = (column?.kind === "number" ? cells[at]?.value : cells[at]?.text) ?? undefined;
        return column && column.kind !== "id" ? [{ column, value, isPercent: cells[at]?.percent }] : [];
      });
      for (const { column, value, isPercent } of changes) {
        const { locked } = table.cell(rest, row, column);
        if (locked && value !== undefined) throw new Refusal(`${column.title} of ${row.id}: ${locked}`);
        if (value !== undefined) rest = table.set(rest, row, column, value, note, isPercent);
      }
      for (const { column, value } of changes) if (value === undefined && column.key !== "model") rest = table.set(rest, row, column, undefined, note);
    });
    return rest;
  }

  /** A row for each pasted one. A table that grows gets those that it lacks, through `onGrowth`. */
  #rowsByIds(model, note, onGrowth) {
    const table = this.#table;
    const at = this.targets.findIndex((column) => column?.kind === "id");
    const ids = this.matrix.map((cells) => cells[at]?.id ?? cells[at]?.text);
    if (this.matrix.some((cells, row) => ids[row] === undefined && cells.some(Boolean))) throw new Refusal("A pasted row has no id.");
    const known = (each) => new Map(table.rows(each).map((row) => [row.id, row]));
    let rows = known(model);
    const missing = [...new Set(ids)].filter((id) => id !== undefined && !rows.has(id));
    if (missing.length && !table.grows) throw new Refusal(`The tree does not have ${listing(missing)}.`);
    let grown = missing.reduce((all, id) => table.set(all, NEW_ROW, this.targets[at], id, note), model);
    rows = known(grown);
    const seen = new Map();
    const found = ids.map((id) => {
      if (id === undefined) return null;
      const number = seen.get(id) ?? 0;
      seen.set(id, number + 1);
      if (number && !table.rowFor) throw new Refusal(`${id} is in the paste twice.`);
      if (!table.rowFor) return rows.get(id);
      grown = table.withRow(grown, table.rowFor(id, number));
      return table.rowFor(id, number);
    });
    onGrowth(grown);
    return found;
  }
}
