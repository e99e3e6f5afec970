// Two jobs, or two versions of a model, side by side. A side is a job's id or model:NAME@VERSION.

import { fitting } from "../analyses.js";
import { ROOT, jobPath, request, requestJson, submitJob } from "../api.js";
import { askedInputs, modelPath } from "../asking.js";
import { PATIENCE, poll } from "../connection.js";
import { address, button, element, field, saveFile, say } from "../dom.js";
import { isActive, moment, progressText, titleOf } from "../format.js";
import { draft } from "../model/draft.js";
import { own } from "../model/paths.js";

const DOWNLOADS = [
  ["Report (HTML)", "html"],
  ["Workbook (XLSX)", "xlsx"],
  ["Comparison (JSON)", "json"],
];

const sideOf = (name, version) => `model:${name}@${version}`;

/** With one side, which names a model, its last two versions are compared. */
export async function open(container, { parts }) {
  document.title = "Comparison · riskq";
  container.className = "page narrow";
  if (!parts[0]) throw new Error("Tick two jobs in the list of jobs, or choose two versions of a model.");
  const sides = await Promise.all(parts.slice(0, 2).map(describe));
  if (sides.length === 2) return new Comparison(container, sides);
  const { saved, versions } = sides[0];
  if (!saved) throw new Error("A comparison needs two jobs. Tick them in the list of jobs.");
  location.replace(address("compare", ...[versions[1] ?? versions[0], versions[0]].map(({ version }) => sideOf(saved, version))));
}

async function describe(text) {
  const [, saved, version] = text.match(/^model:(.*?)(?:@(\d+))?$/s) ?? [];
  if (saved === undefined) return { text, job: await requestJson(jobPath(text)) };
  const { versions } = await requestJson(`v1/models/${encodeURIComponent(saved)}/versions`);
  return { text, saved, version: Number(version ?? versions[0].version), versions };
}

class Comparison {
  #sides;
  #query;
  #status = element("p", { class: "hint", role: "status", hidden: "" });
  #problem = element("p", { class: "notice bad", role: "alert", hidden: "" });
  #asking = element("div", { class: "row asking", hidden: "" });
  #report = element("div", { id: "report" });
  #poll;
  #isOpen = true;
  #onError = (error) => say(this.#problem, error.message);

  constructor(container, sides) {
    this.#sides = sides;
    this.#query = new URLSearchParams({ a: sides[0].text, b: sides[1].text });
    const download = ([label, format]) =>
      button(label, async () => saveFile(await request(`v1/compare?${this.#query}&format=${format}`), "comparison", `.${format}`), { class: "link", onError: this.#onError });
    const swap = element("a", { class: "button", href: address("compare", sides[1].text, sides[0].text) }, "Swap A and B");
    container.append(
      element(
        "section",
        { class: "card" },
        element("div", { class: "row heading" }, element("h1", {}, "Comparison"), swap),
        element("div", { class: "sides" }, this.#side(0, "A"), this.#side(1, "B")),
        this.#asking,
        element("div", { class: "row downloads", role: "group", "aria-label": "Download" }, element("span", { class: "muted" }, "Download"), DOWNLOADS.map(download)),
        this.#status,
        this.#problem,
        this.#report,
      ),
    );
    if (sides.every(({ saved }) => saved)) this.#askBoth().catch(this.#onError);
    else this.#await(sides.map(({ job }) => job).filter((job) => job && isActive(job)));
    this.#draw();
  }

  close() {
    this.#isOpen = false;
    this.#poll?.stop();
  }

  #side(index, letter) {
    const { job, saved, version, versions } = this.#sides[index];
    if (job) {
      const link = element("a", { href: address("job", job.id) }, element("bdi", {}, titleOf(job)));
      return element("div", {}, element("strong", {}, `${letter}: `), link, element("p", { class: "hint" }, `${job.analysis} · ${moment(job.created)}`));
    }
    const text = (each) => [`Version ${each.version}`, moment(each.created_at), each.note].filter(Boolean).join(" · ");
    const choice = element("select", {}, versions.map((each) => new Option(text(each), each.version, false, each.version === version)));
    choice.addEventListener("change", () => {
      location.hash = address("compare", ...this.#sides.map((side) => side.text).with(index, sideOf(saved, choice.value)));
    });
    return field(`${letter}: ${saved}`, choice, element("a", { class: "hint", href: address("model", saved, version) }, "Open this version"));
  }

  #draw() {
    this.#report.replaceChildren(element("iframe", { src: new URL(`report#compare?${this.#query}`, ROOT), title: "Comparison" }));
  }

  /** Versions have no figures of their own: one question must be put to both. */
  async #askBoth() {
    const inputs = draft.saved?.name === this.#sides[1].saved ? askedInputs() : {};
    const fit = async (side) => fitting((await requestJson(modelPath(side))).model, inputs);
    const [known, first, second] = await Promise.all([requestJson(`v1/compare?${this.#query}`), ...this.#sides.map(fit)]);
    const offered = first.filter((each, index) => each.fit === "ready" && second[index].fit === "ready" && each.model_sections.length);
    if (!offered.length) return say(this.#status, known.b.has_result ? "" : "No question fits both versions as they stand, so only their inputs are compared.");
    const choice = element("select", {}, offered.map(({ analysis, question }) => new Option(`${question} (${analysis})`, analysis)));
    choice.selectedIndex = Math.max(offered.findIndex(({ analysis }) => analysis === known.b.analysis), 0);
    const jobs = () =>
      this.#sides.map(({ saved, version }) => ({ analysis: choice.value, name: `${saved}, version ${version}`, model: { saved, version }, input: own(inputs, choice.value) ?? {} }));
    const run = async () => {
      say(this.#problem, "");
      const started = [];
      for (const job of jobs()) started.push(await submitJob(job));
      this.#await(started);
    };
    this.#asking.append(field("Question for both", choice), button("Run on both", run, { onError: this.#onError }));
    this.#asking.hidden = false;
    if (known.a.has_result && known.b.has_result) return;
    // Following a link must not start hours of work.
    const checks = await Promise.all(jobs().map((json) => requestJson("v1/check", { json })));
    if (this.#isOpen && checks.every(({ lane }) => lane === "short")) await run();
  }

  /** Draws the comparison again when `jobs` have ended. */
  #await(jobs) {
    this.#poll?.stop();
    if (!jobs.length || !this.#isOpen) return;
    const step = async (wanted) => {
      const now = await Promise.all(jobs.map(({ id }) => requestJson(jobPath(id), PATIENCE)));
      if (!wanted()) return false;
      const active = now.filter(isActive);
      say(this.#status, active.map((job) => `${titleOf(job)} is ${job.status}. ${progressText(job)}`).join(" "));
      if (active.length) return true;
      this.#poll.stop();
      say(this.#problem, now.filter(({ status }) => status !== "succeeded").map((job) => `${titleOf(job)}: ${job.error ?? job.status}`).join("\n"));
      this.#draw();
    };
    this.#poll = poll(step, (problem) => problem.outage || this.#onError(problem));
  }
}
