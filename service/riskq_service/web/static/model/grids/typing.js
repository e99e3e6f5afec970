// Turns what is typed into a cell into a value of the model, as a file's cell would be read.

import { requestJson } from "../../api.js";
import { PATIENCE } from "../../connection.js";
import { draft } from "../draft.js";

// These need no service, so that typing goes on through an outage.
const PLAIN_NUMBER = /^([-+]?(?:\d+\.?\d*|\.\d+))(?:e([-+]?\d{1,3}))?\s*(%?)$/i;
const NEEDS_READING = /^[[{]|^[-+−]?[.,]?\d.*[,×^']|^[-+]?\d+ \d|^[-−]$|^n\/a$/i;

let reading = Promise.resolve();
let unread = 0;

/** Resolves when all that was typed is in the model. */
export const typingDone = () => reading;

function inTurn(action) {
  unread++;
  reading = reading.then(action).catch(reportError).finally(() => unread--);
}

/** Text that is no value is kept as it is, and the check of the model then marks its cell. */
export function enter(bench, table, row, column, text) {
  const { opening } = draft;
  const set = (value, isPercent) => opening === draft.opening && bench.edit((model, note) => table.set(model, row, column, value, note, isPercent));
  const [, digits, power = 0, percent] = text.match(PLAIN_NUMBER) ?? [];
  const number = Number(`${digits}e${Number(power) - (percent ? 2 : 0)}`);
  // A slow reply must not overwrite what was typed after it.
  const setInTurn = (...value) => (unread ? inTurn(() => set(...value)) : set(...value));
  if (!text) return setInTurn(undefined);
  if (column.kind !== "number") return setInTurn(text);
  if (Number.isFinite(number)) return setInTurn(number, Boolean(percent));
  if (/^(true|false)$/i.test(text)) return setInTurn(text.toLowerCase() === "true");
  if (!NEEDS_READING.test(text)) return setInTurn(text);
  inTurn(async () => {
    const reply = await requestJson("v1/drafts/paste", { json: { text, table: table.path, header: false }, ...PATIENCE }).catch((problem) => ({ errors: [problem] }));
    if (!reply.errors.length) return set(reply.cells[0].value ?? undefined, reply.cells[0].percent);
    set(text);
    bench.refuse(reply.errors[0].message.replace(/^Row 1, column A: /, ""));
  });
}
