// The tab with the model as YAML. The service writes the text and reads it, so there is one parser.

import { requestJson, requestText } from "../api.js";
import { CodeArea } from "../code-area.js";
import { button, element, say } from "../dom.js";
import { lineOf } from "../locate.js";
import { draft } from "./draft.js";
import { keysOf, same } from "./paths.js";

const PAUSE_MS = 400;
const RETRY_MS = 2500;
const MOST_MARKED = 100;

export function yamlPane(bench) {
  const gutter = element("div", { id: "gutter", "aria-hidden": "true" });
  const text = element("textarea", { id: "text", wrap: "off", spellcheck: "false", autocapitalize: "off", autocomplete: "off", "aria-label": "Model, in YAML" });
  const area = new CodeArea(text, gutter);
  const problem = element("p", { class: "notice bad", role: "alert", hidden: "" });
  const discard = button("Discard these edits", () => draft.note({ unparsed: null }));
  const hint = element("p", { class: "hint" }, "The tree and the grids follow as you type. A model keeps no comments or layout.");
  const root = element("div", { class: "yaml" }, element("div", { class: "code" }, gutter, text), problem, element("div", { class: "row" }, hint, discard));
  /** The model that the text stands for, and the one whose text has been asked for. */
  let [shown, asked] = [null, null];
  let unreadable = [];
  let wanted = null;
  let timer;

  function later(action, ms) {
    clearTimeout(timer);
    timer = setTimeout(action, ms);
  }

  async function read() {
    const written = draft.unparsed;
    if (written === null) return;
    try {
      const options = { method: "POST", body: written, headers: { "Content-Type": "application/yaml" } };
      const model = /^\s*[^#\s]/m.test(written) ? await requestJson("v1/drafts/text", options) : {};
      if (draft.unparsed !== written) return;
      shown = same(model, draft.model) ? draft.model : model;
      if (shown === draft.model) draft.note({ unparsed: null });
      else draft.edit(() => model);
    } catch (error) {
      if (draft.unparsed !== written) return;
      if (error.outage && root.isConnected) later(read, RETRY_MS);
      unreadable = error.errors?.length ? error.errors : [{ path: [], message: error.message }];
      if (!root.hidden) update();
    }
  }

  async function write(model) {
    asked = model;
    try {
      const written = keysOf(model).length ? await requestText("v1/drafts/text?format=yaml", { json: model }) : "";
      if (model !== draft.model || draft.unparsed !== null) return;
      const { scrollTop } = text;
      [area.text, shown, text.scrollTop] = [written, model, scrollTop];
      update();
    } catch (error) {
      say(problem, `The YAML cannot be shown. ${error.message}`);
      if (error.outage) later(() => root.isConnected && !root.hidden && update(), RETRY_MS);
    } finally {
      if (asked === model) asked = null;
    }
  }

  function update() {
    const { model, unparsed } = draft;
    if (unparsed === null) unreadable = [];
    else if (unparsed !== area.text) {
      [area.text, shown] = [unparsed, null];
      later(read, 0);
    }
    // Typing into the text of an earlier model would take back the edits since.
    text.readOnly = unparsed === null && shown !== model;
    discard.hidden = !unreadable.length;
    if (text.readOnly) return asked === model || write(model);
    const lines = area.text.split("\n");
    const errors = unparsed === null ? bench.live.errors : unreadable;
    const marks = errors.slice(0, MOST_MARKED).map((error) => ({ message: error.message, line: lineOf(error, lines) }));
    area.mark(marks.filter(({ line }) => line));
    say(problem, marks.slice(0, 3).map(({ line, message }) => (line && unparsed === null ? `Line ${line}: ${message}` : message)).join("\n"));
    if (wanted) area.goTo(lineOf(wanted, lines) ?? 1);
    wanted = null;
  }

  text.addEventListener("input", () => {
    shown = null;
    draft.note({ unparsed: area.text });
    later(read, PAUSE_MS);
  });

  return { root, update, goTo: (error) => ((wanted = error), update()) };
}
