// One job: its progress and best answer so far, then its report, and what can be done with it.

import { analyses } from "../analyses.js";
import { ROOT, jobPath, request, requestJson, requestText } from "../api.js";
import { openStoredJob } from "../asking.js";
import { PATIENCE, poll } from "../connection.js";
import { address, button, element, saveFile, say, setText } from "../dom.js";
import { duration, isActive, moment, progressText, showProgress, showStatus, titleOf } from "../format.js";
import { draft } from "../model/draft.js";
import { token } from "../token.js";
import { replaceText } from "./editor.js";
import { tagLinks, versionLink } from "./job-row.js";
import { Preview } from "./preview.js";

const succeeded = (job) => job.status === "succeeded";
const previewOf = (job) => (succeeded(job) ? null : job.progress.preview);

const DOWNLOADS = [
  ["Report (HTML)", "report?format=html", ".html", succeeded],
  ["Workbook (XLSX)", "report?format=xlsx", ".xlsx", succeeded],
  ["Result (JSON)", "result", ".result.json", succeeded],
  ["Best so far (JSON)", "", ".status.json", previewOf],
  ["Job (YAML)", "input?format=yaml", ".yaml", () => true],
];

/** `#job/ID/model` leads on to the job's model, `…/settings` to its form, and `…/ask` to other questions. */
export async function open(container, { parts: [id = "", onward] }) {
  container.className = "page narrow";
  if (!onward) return new JobView(container, id);
  const here = location.hash;
  await openStoredJob(id);
  if (location.hash === here) location.replace(onward === "settings" ? address("ask", draft.question.analysis) : address(onward));
}

class JobView {
  #id;
  #job = null;
  #title = element("h1", { id: "job-title", tabindex: "-1" }, "Loading…");
  #status = element("span", { id: "job-status", role: "status" });
  #facts = element("p", { class: "hint" });
  #origin = element("p", { class: "hint" });
  #problem = element("p", { class: "notice bad", role: "alert", hidden: "" });
  #error = element("p", { id: "job-error", class: "notice bad", hidden: "" });
  #bar = element("progress", { "aria-label": "Progress" });
  #message = element("p", { id: "job-message" });
  #report = element("div", { id: "report" });
  #body = element("div", { hidden: "" });
  #preview;
  /** Pairs of a node and a test of the job, which says whether the node shows. */
  #conditional = [];
  #poll;

  constructor(container, id) {
    this.#id = id;
    const preview = element("div", { id: "preview" });
    this.#preview = new Preview(preview);
    this.#body.append(
      element("div", { class: "row actions" }, this.#actions()),
      element(
        "div",
        { class: "row downloads" },
        element("div", { class: "row", role: "group", "aria-label": "Download" }, this.#downloads()),
        element("div", { class: "row" }, this.#rareActions()),
      ),
      this.#problem,
      this.#error,
      this.#when(isActive, element("div", { id: "job-progress" }, this.#bar, this.#message)),
      preview,
      this.#report,
    );
    const heading = element("div", { class: "row heading" }, this.#title, this.#status);
    container.append(element("section", { class: "card" }, heading, this.#facts, this.#origin, this.#body));
    this.#poll = poll((wanted) => this.#refresh(wanted), (problem) => problem.status === 404 && this.#showMissing());
  }

  close() {
    this.#poll.stop();
    this.#preview.close();
  }

  #when(test, node) {
    this.#conditional.push([node, test]);
    return node;
  }

  #action(label, run, attributes = {}) {
    const start = () => {
      say(this.#problem, "");
      return run(this.#job);
    };
    return button(label, start, { ...attributes, onError: (error) => say(this.#problem, error.message) });
  }

  #actions() {
    const cancel = async () => {
      await request(jobPath(this.#id, "cancel"), { method: "POST" });
      await this.#poll.now();
    };
    const link = (label, ...place) => element("a", { class: "button", href: address(...place) }, label);
    const href = token() ? this.#viewer : new URL(jobPath(this.#id, "report"), ROOT);
    return [
      this.#when(isActive, this.#action("Cancel job", cancel, { class: "danger" })),
      this.#when(succeeded, element("a", { class: "button primary", href, target: "_blank", rel: "opener" }, "Open report")),
      link("Ask another question", "job", this.#id, "ask"),
      link("Change settings", "job", this.#id, "settings"),
      link("Open the model", "job", this.#id, "model"),
      link("Vary a number", "vary", this.#id),
      element("a", { class: "button", href: `#jobs?${new URLSearchParams({ compare: this.#id })}` }, "Compare…"),
    ];
  }

  #rareActions() {
    const edit = async () => {
      if (replaceText(await requestText(jobPath(this.#id, "input?format=yaml")))) location.hash = "new";
    };
    const remove = async (job) => {
      if (!confirm(`Delete "${titleOf(job)}" and its result for good?`)) return;
      await request(jobPath(job.id), { method: "DELETE" });
      location.hash = "jobs";
    };
    return [this.#action("Edit as YAML", edit, { class: "link" }), this.#when((job) => !isActive(job), this.#action("Delete", remove, { class: "link danger" }))];
  }

  #downloads() {
    const link = ([label, path, suffix, test]) => {
      const save = async (job) => saveFile(await request(jobPath(job.id, path)), titleOf(job), suffix);
      return this.#when(test, this.#action(label, save, { class: "link" }));
    };
    return [element("span", { class: "muted" }, "Download"), ...DOWNLOADS.map(link)];
  }

  get #viewer() {
    return new URL(`report#${this.#id}`, ROOT);
  }

  async #refresh(wanted) {
    const [job, all] = await Promise.all([requestJson(jobPath(this.#id), PATIENCE), analyses()]);
    if (!wanted()) return false;
    this.#show(job, all.find(({ name }) => name === job.analysis)?.preview_chart);
    if (!isActive(job)) this.#poll.stop();
    return true;
  }

  #showMissing() {
    this.#poll.stop();
    this.#body.hidden = this.#status.hidden = true;
    setText(this.#title, "No such job");
    setText(this.#facts, "It has expired, was deleted, or belongs to another team.");
  }

  #show(job, chart) {
    if (!this.#job) this.#origin.append(...(job.model ? ["Model: ", versionLink(job.model)] : []), ...tagLinks(job));
    this.#job = job;
    const focused = document.activeElement;
    document.title = `${titleOf(job)}: ${job.status} · riskq`;
    setText(this.#title, titleOf(job));
    setText(this.#facts, facts(job));
    showStatus(this.#status, job);
    this.#body.hidden = false;
    for (const [node, test] of this.#conditional) node.hidden = !test(job);
    if (focused.hidden) this.#title.focus({ preventScroll: true });
    say(this.#error, job.error);
    showProgress(this.#bar, job);
    setText(this.#message, progressText(job));
    this.#preview.show(previewOf(job), isActive(job), chart);
    if (succeeded(job)) this.#report.replaceChildren(element("iframe", { src: this.#viewer, title: "Report" }));
  }
}

function facts(job) {
  return [
    job.analysis,
    `submitted ${moment(job.created)}`,
    job.started && job.finished && `ran for ${duration(job.started, job.finished)}`,
    job.attempt > 1 && `attempt ${job.attempt}`,
    `id ${job.id}`,
  ]
    .filter(Boolean)
    .join(" · ");
}
