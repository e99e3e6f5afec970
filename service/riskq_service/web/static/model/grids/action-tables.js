// The grids of `costs`: what can be done about each event, and at what price.

import { dropIn, entriesOf, getIn, keysOf, listOf, own, setIn } from "../paths.js";
import { EVENT, eventIds, noteStrangers, withLabels } from "./failure-table.js";

const FORMS = ["slope", "per_decade", "curve", "options"];

const number = (key, title, example) => ({ key, title, kind: "number", example });
const optionsOf = (model, id) => listOf(getIn(model, ["costs", id, "options"]));
const actionRow = (id, at) => ({ id, at, name: at ? `${id}, action ${at + 1}` : id, path: ["costs", id, "options", at] });

/** Removes what is at `path`, and all that this leaves empty. */
function pruned(model, path) {
  let rest = setIn(model, path, undefined);
  for (let length = path.length - 1; length > 0 && !Object.keys(getIn(rest, path.slice(0, length)) ?? {}).length; length--) {
    rest = setIn(rest, path.slice(0, length), undefined);
  }
  return rest;
}

function take(model, { entries, labels }, note) {
  noteStrangers(model, keysOf(entries).filter((id) => !id.endsWith("]")), note);
  for (const id of keysOf(entries)) if (own(model.costs, id) !== undefined) note("The pasted rows replace all earlier actions and costs of their events.");
  return withLabels(entriesOf(entries).reduce((all, [id, entry]) => setIn(all, ["costs", id], entry), model), labels);
}

const actions = {
  path: "costs",
  title: "Actions",
  hint: "A maintenance plan takes at most one action for each event. Give the share of the event's probability that it removes, or else the amount.",
  rows: (model) => eventIds(model, model.costs).flatMap((id) => Array.from({ length: optionsOf(model, id).length || 1 }, (_, at) => actionRow(id, at))),
  isFolded: (model) => keysOf(model.costs).length > 0 && keysOf(model.costs).every((id) => !optionsOf(model, id).length),
  /** An event's row for its action number `at`, from 0. */
  rowFor: actionRow,
  withRow: (model, { id, at }) => setIn(model, ["costs", id, "options"], at < optionsOf(model, id).length ? optionsOf(model, id) : [...optionsOf(model, id), {}]),
  columns: () => [
    EVENT,
    { key: "name", title: "Action", kind: "text", example: "Overhaul", isWide: true },
    number("cost", "Cost"),
    number("share", "Share removed", "50%"),
    number("reduction", "Amount removed"),
  ],

  cell(model, { id, path }, { key }) {
    const value = getIn(model, [...path, key]);
    const hasOtherForm = FORMS.some((form) => form !== "options" && getIn(model, ["costs", id, form]) !== undefined);
    const locked = hasOtherForm ? "Its cost goes by the amount, in the table below." : undefined;
    return { value, text: key === "share" && typeof value === "number" ? `${Number((100 * value).toPrecision(15))}%` : undefined, path: [...path, key], locked };
  },

  set(model, { id, at }, column, value, _, isPercent) {
    const key = column.key === "reduction" && isPercent ? "share" : column.key;
    const options = optionsOf(model, id);
    if (value === undefined) return own(options[at], key) === undefined ? model : pruned(model, ["costs", id, "options", at, key]);
    const twin = { share: "reduction", reduction: "share" }[key];
    const option = { ...setIn(options[at] ?? {}, [twin], undefined), [key]: value };
    return setIn(model, ["costs", id, "options"], options.toSpliced(at, 1, option));
  },

  take,
  another: (model, { id, at }) => setIn(model, ["costs", id, "options"], optionsOf(model, id).toSpliced(at + 1, 0, {})),
  remove: (model, { path }) => pruned(model, path),
};

const amounts = {
  path: "costs",
  title: "Costs by the amount",
  hint: "For an event that can be improved by any amount. Give one of the first three.",
  isFolded: (model) => entriesOf(model.costs).every(([, entry]) => keysOf(entry).every((key) => key === "options")),
  rows: (model) => eventIds(model, model.costs).map((id) => ({ id, path: ["costs", id] })),
  columns: () => [
    EVENT,
    number("per_decade", "Cost per tenfold cut"),
    number("slope", "Cost per unit removed"),
    { ...number("curve", "Curve", "[[0.01, 4], [0.018, 20]]"), isWide: true },
    number("fixed", "Fixed cost"),
    number("max_reduction", "Largest amount"),
    number("max_share", "Largest share", "0.9"),
  ],
  cell: (model, { path }, { key }) => ({ value: getIn(model, [...path, key]), path: [...path, key] }),
  set(model, { path }, column, value, _, isPercent) {
    const key = column.key === "max_reduction" && isPercent ? "max_share" : column.key;
    if (value !== undefined) return setIn(model, [...path, key], value);
    return getIn(model, [...path, key]) === undefined ? model : pruned(model, [...path, key]);
  },
  take,
  remove: (model, { path }) => dropIn(model, path),
  /** The errors in an event's options are shown in the other grid. */
  skips: ({ path }) => path[2] === "options",
};

export const actionTables = [actions, amounts];
