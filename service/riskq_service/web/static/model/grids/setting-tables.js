// The grids of what a model's events share: its times, parameters and common causes.

import { textOf } from "../controls.js";
import { renameParameter } from "../mentions.js";
import { getIn, setIn } from "../paths.js";
import { words } from "../words.js";
import { keyedTable } from "./keyed-table.js";

/** Single values, as one row. Each of `columns()` has the `path` of its value. */
export function settingsTable({ columns, ...about }) {
  return {
    ...about,
    path: "settings",
    rows: () => [{ id: "", path: null }],
    columns,
    cell: (model, _, { path }) => ({ value: getIn(model, path), path }),
    set(model, _, { path }, value, note) {
      if (path[0] === "time_unit" && value !== model.time_unit) note(`Times and rates with no unit of their own are now read in ${value ?? "the default unit"}. None was converted.`);
      return setIn(model, path, value);
    },
    context: () => ({ header: false }),
  };
}

const times = settingsTable({
  title: "Time",
  hint: "The figures are for the mission time. Times and rates that have no unit of their own are in the time unit.",
  columns: () => [
    { key: "mission_time", title: "Mission time", kind: "number", example: "1 year", path: ["mission_time"] },
    { key: "time_unit", title: "Time unit", kind: "text", choices: words.time_units, path: ["time_unit"] },
  ],
});

const parameters = keyedTable({
  path: "parameters",
  title: "Parameters",
  hint: "Name a value once, and type its name wherever it applies.",
  name: "Parameter",
  fresh: null,
  rename: renameParameter,
  columns: () => [{ key: "value", title: "Value", kind: "number", example: "2e-6/h", isWide: true }],
});

const members = {
  key: "members",
  title: "Members",
  kind: "text",
  example: "A, B",
  isWide: true,
  // A name may have a comma in it, so semicolons can part them instead.
  read: (text) => text.split(text.includes(";") ? ";" : ",").map((id) => id.trim()).filter(Boolean),
  write: (ids) => (Array.isArray(ids) ? ids.join(ids.some((id) => String(id).includes(",")) ? "; " : ", ") : textOf(ids)),
};

const commonCauses = keyedTable({
  path: "common_causes",
  title: "Common causes",
  hint: "Events that can fail together. They take their probability from here, and have none of their own.",
  name: "Group",
  fresh: { model: "beta-factor" },
  columns: () => [
    { key: "model", title: "Model", kind: "text", choices: words.common_cause_models },
    members,
    { key: "probability", title: "Probability", kind: "number", example: "0.02" },
    { key: "beta", title: "Beta", kind: "number", example: "0.1" },
    { key: "factors", title: "Factors", kind: "number", example: "[0.1, 0.3]" },
  ],
});

export const settingTables = [times, parameters, commonCauses];
