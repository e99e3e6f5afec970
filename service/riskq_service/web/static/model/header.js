// The head of the model view: its name and state, undo, saving and downloads.

import { send } from "../api.js";
import { button, element, saveFile, setText } from "../dom.js";
import { parseJson } from "../mappings.js";
import { menu, openDialog } from "./controls.js";
import { draft } from "./draft.js";
import { typingDone } from "./grids/typing.js";
import { openSaveDialog } from "./saving/dialog.js";
import { faultList, versionMenu, withDoubts } from "./saving/versions.js";

const FORMATS = [
  ["Workbook (XLSX)", "xlsx", ".xlsx"],
  ["YAML", "yaml", ".yaml"],
  ["Open-PSA (MEF)", "mef", ".xml"],
  ["Galileo (DFT)", "galileo", ".dft"],
];

export function header(bench) {
  const title = element("bdi");
  const state = element("span", { class: "badge" });
  const travel = (way) => () => (draft[way](), bench.announce(""));
  const undo = button("Undo", travel("undo"), { "aria-keyshortcuts": "Control+Z" });
  const redo = button("Redo", travel("redo"), { "aria-keyshortcuts": "Control+Y" });
  const versions = versionMenu(bench);
  const choices = FORMATS.map((format) => button(format[0], () => download(...format), { onError: ({ message }) => bench.refuse(message) }));
  const downloads = menu(element("summary", { class: "button" }, "Download"), element("div", { class: "choices" }, choices));
  const root = element(
    "header",
    { class: "bench-head" },
    element("div", { class: "row" }, element("h1", {}, title), state),
    element(
      "div",
      { class: "row" },
      [undo, redo, versions, downloads],
      button("Save", () => openSaveDialog(bench), { "aria-keyshortcuts": "Control+S" }),
      element("a", { class: "button primary", href: "#ask" }, "Ask a question"),
    ),
  );

  function update() {
    const { saved, changed, unparsed } = draft;
    const isEdited = changed || unparsed !== null;
    setText(title, draft.title || "Untitled model");
    document.title = `${title.textContent} · riskq`;
    setText(state, saved ? `version ${saved.version}${isEdited ? ", with unsaved edits" : ""}` : "not saved");
    state.className = `badge ${isEdited ? "queued" : saved ? "succeeded" : ""}`;
    undo.classList.toggle("idle", !draft.canUndo);
    redo.classList.toggle("idle", !draft.canRedo);
    versions.hidden = !saved;
  }

  return { root, update };
}

async function download(label, format, suffix) {
  await typingDone();
  if (draft.unparsed !== null) throw new Error("The YAML has edits that are not read yet. Mend or discard them first.");
  // YAML can hold a model with errors too, so that no work is shut in the browser.
  const path = format === "yaml" ? "v1/drafts/text?format=yaml" : `v1/convert?to=${format}`;
  const { content, headers, problem } = await send(path, { json: withDoubts(draft.model) });
  if (problem) return tell(`No download as ${label}`, faultList(problem));
  saveFile(content, draft.title || "model", suffix);
  const warnings = parseJson(headers.get("Riskq-Warnings") ?? "[]");
  if (warnings.length) tell("The file does not hold the whole model", warnings.map((text) => element("p", { class: "notice" }, text)));
}

function tell(title, content) {
  const dialog = openDialog(title, content, element("div", { class: "row" }, button("Close", () => dialog.close())));
}
