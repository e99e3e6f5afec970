// Writes a job as text: from an example, from files or by hand; checks it, and submits it.

import { analyses } from "../analyses.js";
import { posting, requestJson, requestText, submitJob } from "../api.js";
import { CodeArea } from "../code-area.js";
import { onRecovery } from "../connection.js";
import { address, button, element, setText } from "../dom.js";
import { lineOf } from "../locate.js";
import { filePicker, formOf } from "../upload.js";

const DRAFT = "riskq-draft";
const PAUSE_MS = 800;
// A longer job is checked only on request, and is not kept across a reload.
const LIGHT_LETTERS = 200_000;
const FAULTS = 100;

let written = sessionStorage.getItem(DRAFT) ?? "";
let unedited = "";

function keep(text) {
  written = text;
  sessionStorage.setItem(DRAFT, text.length <= LIGHT_LETTERS ? text : "");
}

/** Makes `text` the editor's job, unless the person would rather keep their edits. */
export function replaceText(text) {
  const edited = written.trim() && written !== unedited;
  if (edited && !confirm("Replace the job in the editor? Your edits to it will be lost.")) return false;
  keep((unedited = text));
  return true;
}

export function open(container) {
  document.title = "Job in YAML · riskq";
  container.className = "page";
  return new Editor(container);
}

class Editor {
  #example = element("select");
  #about = element("p", { class: "hint" });
  #verdict = element("span", { id: "verdict", role: "status" });
  #faults = element("ul", { id: "faults", "aria-label": "Errors and warnings" });
  #area;
  #timer;
  #unlisten = onRecovery(() => this.#example.length || this.#offer());

  constructor(container) {
    const onError = (error) => this.#showProblem(error);
    const gutter = element("div", { id: "gutter", "aria-hidden": "true" });
    const text = element("textarea", {
      id: "text",
      wrap: "off",
      spellcheck: "false",
      autocapitalize: "off",
      autocomplete: "off",
      "aria-describedby": "verdict",
      placeholder: "Load an example, upload or drop files, or type a job here.",
    });
    const submit = button("Submit", () => this.#submit(), {
      class: "primary",
      "aria-keyshortcuts": "Control+Enter Meta+Enter",
      onError: (error) => this.#showProblem(error, { focus: true }),
    });
    const card = element("section", { class: "card" });
    card.append(
      element("h1", {}, "Job in YAML"),
      element(
        "div",
        { class: "row" },
        element("label", {}, "Start from an example ", this.#example),
        button("Load example", () => this.#loadExample(), { onError }),
        element("span", { class: "muted" }, "or"),
        filePicker("Upload files…", card, (files) => this.#upload(files)),
      ),
      this.#about,
      element("label", { for: "text", class: "caption" }, "Job, in YAML or JSON"),
      element("div", { class: "code" }, gutter, text),
      element("div", { class: "row" }, submit, button("Check", () => this.#check(), { onError }), this.#verdict),
      this.#faults,
      element("p", { class: "hint" }, "Upload a job file together with the tables it names, a workbook, or an Open-PSA MEF or Galileo model. Ctrl+Enter submits."),
    );
    container.append(card);
    this.#area = new CodeArea(text, gutter);
    text.addEventListener("input", () => this.#changed(PAUSE_MS));
    card.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      submit.click();
    });
    this.#showWritten();
    this.#offer();
  }

  close() {
    clearTimeout(this.#timer);
    this.#unlisten();
  }

  async #offer() {
    const all = await analyses().catch(() => []);
    this.#example.replaceChildren(...all.map(({ name, broken }) => new Option(broken ? `${name} (broken)` : name, name)));
    const describe = () => {
      const { broken, description = "" } = all[this.#example.selectedIndex] ?? {};
      setText(this.#about, (broken ? `This analysis failed to load: ${broken}` : description).split("\n\n")[0]);
    };
    this.#example.addEventListener("change", describe);
    describe();
  }

  #showWritten() {
    this.#area.text = written;
    this.#show("", []);
    this.#changed(0);
  }

  async #loadExample() {
    const name = encodeURIComponent(this.#example.value);
    if (name && replaceText(await requestText(`v1/analyses/${name}/example?format=yaml`))) this.#showWritten();
  }

  async #upload(files) {
    clearTimeout(this.#timer);
    this.#show("Reading the files…", []);
    try {
      if (replaceText(await requestText("v1/convert?format=yaml", formOf(files)))) this.#showWritten();
      else this.#show("", []);
    } catch (error) {
      this.#showProblem(error, { inFiles: true });
    }
  }

  #changed(delay) {
    clearTimeout(this.#timer);
    const text = this.#area.text;
    keep(text);
    if (text.length <= LIGHT_LETTERS && text.trim()) this.#timer = setTimeout(() => this.#check(), delay);
    if (!text.trim() || this.#verdict.className === "good") this.#show("", []);
  }

  async #check() {
    clearTimeout(this.#timer);
    const text = this.#area.text;
    try {
      const { warnings = [] } = await requestJson("v1/check", posting(text));
      if (text === this.#area.text) this.#show("The job is valid.", [], "good", warnings);
    } catch (error) {
      if (text === this.#area.text) this.#showProblem(error);
    }
  }

  async #submit() {
    clearTimeout(this.#timer);
    const text = this.#area.text;
    const { id } = await submitJob(text);
    unedited = text;
    location.hash = address("job", id);
  }

  #showProblem(problem, { inFiles = false, focus = false } = {}) {
    const errors = problem.errors ?? [];
    if (!errors.length) return this.#show(problem.message, [], "bad");
    const lines = this.#area.text.split("\n");
    const faults = errors.slice(0, FAULTS).map((error) => ({ ...error, line: inFiles ? null : lineOf(error, lines) }));
    const count = `${errors.length} ${errors.length === 1 ? "error" : "errors"}`;
    const cut = errors.length > FAULTS ? ` Here are the first ${FAULTS}.` : "";
    const verdict = `${inFiles ? "The files were not loaded:" : "The job has"} ${count}.${cut}`;
    this.#show(verdict, faults.map((fault) => this.#faultItem(fault)), "bad", problem.warnings, inFiles);
    this.#area.mark(faults.filter(({ line }) => line));
    if (focus) this.#faults.querySelector("button")?.focus();
  }

  #faultItem({ field, message, line }) {
    let place = field && element("code", {}, field);
    if (line) {
      place = element("button", { type: "button", class: "link" }, field ? `${field} (line ${line})` : `line ${line}`);
      place.addEventListener("click", () => this.#area.goTo(line));
    }
    return element("li", { class: "notice bad" }, place, message);
  }

  #show(verdict, items, kind = "", warnings = [], inFiles = false) {
    setText(this.#verdict, verdict);
    this.#verdict.className = kind;
    // What the service had to assume in reading uploaded files heads the text as comments.
    // They are of the job in the editor, so they do not belong beside the errors of other files.
    const heading = inFiles ? "" : this.#area.text.match(/^(?:# Warning: .*\n)*/)[0];
    const assumed = heading.split("\n").filter(Boolean).map((line) => line.slice("# Warning: ".length));
    this.#faults.replaceChildren(...items, ...[...new Set([...assumed, ...warnings])].map(warningItem));
    this.#area.mark([]);
  }
}

const warningItem = (text) => element("li", { class: "notice" }, `Warning: ${text}`);
