// Takes a paste. One that raises no question goes straight in; any other is shown first, with its doubts on their cells.

import { button, element, field } from "../../dom.js";
import { count } from "../../format.js";
import { choice, finishTyping, openDialog, showChoice } from "../controls.js";
import { draft } from "../draft.js";
import { Refusal } from "../paths.js";
import { Pasting } from "./pasting.js";

const PAUSE_MS = 300;
const MOST_ROWS = 200;
const MOST_REMARKS = 12;

/** `{errors, warnings}` of the reading, and of a trial on the draft. */
function remarksOn(pasting) {
  const [errors, warnings] = [[...pasting.reply.errors], [...pasting.reply.warnings]];
  const notes = new Set();
  try {
    if (!errors.length) pasting.applyTo(draft.model, (message) => notes.add(message));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    errors.push({ message: error.message, cells: [] });
  }
  return { errors, warnings: [...warnings, ...[...notes].map((message) => ({ message, cells: [] }))] };
}

function apply(bench, pasting) {
  const rows = pasting.matrix.filter((cells) => cells.some(Boolean)).length - pasting.reply.has_header;
  return bench.edit((model) => pasting.applyTo(model, () => {}), `Pasted ${count(rows, "row")}${pasting.span}.`);
}

export async function paste(bench, table, grid, text) {
  finishTyping();
  if (!bench.attempt(() => {})) return;
  const start = { rows: grid.rows, columns: grid.columns, place: text ? grid.place : { row: 0, column: 0 } };
  const pasting = new Pasting(table, start);
  const isRead = text && (await pasting.read(text).then(() => true, () => false));
  if (!grid.root.isConnected) return;
  if (isRead && !pasting.isByIds && Object.values(remarksOn(pasting)).every((remarks) => !remarks.length)) apply(bench, pasting);
  else review(bench, () => new Pasting(table, start), text);
}

function review(bench, newPasting, text) {
  const area = element("textarea", { rows: 4, wrap: "off", spellcheck: "false", placeholder: "Copy cells in your spreadsheet, best with their header and ids, and paste them here." }, text);
  const header = choice({}, () => read());
  const decimal = choice({}, () => read(pasting?.targets));
  showChoice(header, [["", "Find out"], ["true", "Yes"], ["false", "No"]], "");
  showChoice(decimal, [["", "Find out"], [".", "Point: 0.5"], [",", "Comma: 0,5"]], "");
  const preview = element("div", { class: "grid preview", tabindex: 0, role: "group", "aria-label": "The pasted cells", hidden: "" });
  const remarks = element("div", { role: "alert" });
  const confirm = button("Paste", () => apply(bench, pasting) && dialog.close(), { class: "primary", disabled: "" });
  const dialog = openDialog(
    "Paste from a spreadsheet",
    field("Cells", area),
    element("div", { class: "pair" }, field("Header row", header), field("Decimal mark", decimal)),
    [preview, remarks],
    element("div", { class: "row" }, confirm, button("Cancel", () => dialog.close())),
  );
  dialog.classList.add("wide");
  let [pasting, timer] = [null, null];

  async function read(targets = null, focusAt = -1) {
    const own = (pasting = Object.assign(newPasting(), { targets }));
    confirm.disabled = true;
    const options = { header: header.value ? header.value === "true" : null, decimal: decimal.value || undefined };
    const problem = area.value.trim() ? await own.read(area.value, options).catch((error) => error) : { message: "" };
    if (own !== pasting) return;
    const { errors, warnings } = problem ? { errors: problem.message ? [problem] : [], warnings: [] } : remarksOn(own);
    const notices = (all, kind) => all.slice(0, MOST_REMARKS).map(({ message }) => element("p", { class: kind }, message));
    const more = Math.max(0, warnings.length - MOST_REMARKS);
    remarks.replaceChildren(...notices(errors, "notice bad"), ...notices(warnings, "notice"), more ? `And ${count(more, "more warning")}.` : "");
    preview.hidden = Boolean(problem);
    if (!problem) preview.replaceChildren(cellTable(own, errors, warnings, read));
    confirm.disabled = Boolean(problem) || errors.length > 0;
    preview.querySelectorAll("select")[focusAt]?.focus();
  }

  area.addEventListener("input", () => {
    [pasting, confirm.disabled] = [null, true];
    clearTimeout(timer);
    timer = setTimeout(read, PAUSE_MS);
  });
  read();
}

function cellTable({ matrix, targets, columns }, errors, warnings, onTargets) {
  const marks = new Map([[warnings, "doubted"], [errors, "refused"]].flatMap(([all, kind]) => all.flatMap(({ cells, message }) => cells.map((at) => [String(at), { class: kind, title: message }]))));
  function title(_, at) {
    const letter = (at >= 26 ? String.fromCharCode(64 + at / 26) : "") + String.fromCharCode(65 + (at % 26));
    if (!targets) return element("th", { scope: "col" }, letter);
    const select = choice({ "aria-label": `Column ${letter} is` }, (index) => onTargets(targets.with(at, columns[index] ?? null), at));
    showChoice(select, [...columns.map((column, index) => [String(index), column.title]), ["-1", "(left out)"]], String(columns.indexOf(targets[at])));
    return element("th", { scope: "col" }, select);
  }
  const line = (cells, row) =>
    element("tr", {}, element("th", { scope: "row" }, String(row + 1)), cells.map((cell, at) => element("td", marks.get(`${row + 1},${at + 1}`) ?? marks.get(`${row + 1},0`) ?? {}, cell?.text)));
  return element("table", {}, element("thead", {}, element("tr", {}, element("td"), matrix[0].map(title))), element("tbody", {}, matrix.slice(0, MOST_ROWS).map(line)));
}
