// Sets up a study of some numbers: from "Vary this", or at #vary/ID from a job's inputs, or the draft's.

import { analysis, fitting } from "../analyses.js";
import { jobPath, requestJson } from "../api.js";
import { askedInputs, draftInJob, draftName, modelPath, openJob, savedAs } from "../asking.js";
import { address, button, element, field, say, setText } from "../dom.js";
import { Launcher } from "../form/launcher.js";
import { Setting } from "../form/setting.js";
import { quantityOf, writeSingle } from "../form/values.js";
import { count } from "../format.js";
import { mapOf } from "../mappings.js";
import { draft } from "../model/draft.js";
import { own, same } from "../model/paths.js";
import { DRAFT, STUDY, numberToVary } from "../vary.js";
import { numberList } from "./number-list.js";

const FACTORS = [0.25, 0.5, 1, 2, 4];
const MOST_VOTES = 12;
const VALUES = { type: "array", items: {} };

export async function open(container, { parts: [id] }) {
  document.title = "Vary · riskq";
  container.className = "page narrow";
  const chosen = id === DRAFT ? { model: draft.model } : id ? await storedJob(id) : numberToVary();
  if (!chosen) throw new Error('Choose "Vary this" beside a number first.');
  const jobs = chosen.job ? [{ job: chosen.job }] : await jobsOf(chosen);
  const given = chosen.model ?? chosen.job.model;
  const model = given?.saved ? (await requestJson(modelPath(given))).model : (given ?? {});
  const schemas = await Promise.all(jobs.map(async ({ job }) => (await analysis(job.analysis)).input_schema));
  return new StudyForm(container, jobs.map((each, index) => ({ ...each, schema: schemas[index] })), given && model, chosen);
}

/** A study cannot be studied, so of one its own job is taken. */
async function storedJob(id) {
  const [status, stored] = await Promise.all([requestJson(jobPath(id)), requestJson(jobPath(id, "input"))]);
  const job = stored.analysis === STUDY ? { name: stored.name, model: stored.model, ...stored.input.job } : stored;
  const saved = await savedAs(status, job.model);
  return { job: { ...job, tags: stored.tags, model: saved ? { saved: saved.name, version: saved.version } : job.model }, measures: job === stored && status.measures };
}

/** The questions that can be put to a model as it stands, and that read the number. */
async function jobsOf({ model, path = "tree" }) {
  const isDraft = same(model, draft.model);
  const inputs = isDraft ? askedInputs() : {};
  const all = await fitting(model, inputs);
  const reads = await Promise.all(all.map(({ analysis: name }) => analysis(name).then(({ input_schema }) => own(input_schema?.properties, path.split(".")[0]))));
  const readers = all.filter((each, index) => each.analysis !== STUDY && reads[index]);
  const rank = (each) => ["ready", "needs_input", "unfit"].indexOf(each.fit) - (isDraft && each.analysis === draft.question?.analysis) / 2;
  const offered = readers.toSorted((a, b) => rank(a) - rank(b)).filter((each, index) => each.fit === "ready" || !index);
  if (!offered.length) throw new Error(`No analysis of this service reads ${path}.`);
  const about = isDraft ? { name: draftName(), ...draftInJob() } : { model };
  return offered.map(({ analysis, question }) => ({ question, job: { analysis, ...about, input: own(inputs, analysis) ?? {} } }));
}

/** Values around the present one, in its unit. A share stays at most 1, a count whole, and a vote within its `voters`. */
function around(value, voters) {
  if (voters) return Array.from({ length: Math.min(voters, MOST_VOTES) }, (_, at) => at + 1);
  const { amount, unit } = quantityOf(value) ?? {};
  if (!amount) return undefined;
  let amounts = FACTORS.map((factor) => amount * factor);
  if (!unit && Number.isInteger(amount)) amounts = [...new Set(amounts.map(Math.round))].filter(Boolean);
  else if (!unit && Math.abs(amount) < 1) amounts = amounts.filter((each) => each <= 1);
  return amounts.map((each) => (unit ? `${writeSingle(each)}${unit}` : each));
}

class StudyForm {
  #jobs;
  #model;
  #rows = new Map();
  #list = element("div");
  #question = element("select");
  #measure = element("select");
  #design = element("select", {}, new Option("Every combination", "grid"), new Option("One at a time, as a tornado", "one-at-a-time"));
  #designField = field("Runs", this.#design);
  #runs = element("span", { class: "muted" });
  #numbers;
  #form;
  #launcher;

  constructor(container, jobs, model, { path, value, label, measures }) {
    [this.#jobs, this.#model] = [jobs, model];
    const { name } = jobs[0].job;
    this.#question.append(...jobs.map(({ question, job }) => new Option(`${question} (${job.analysis})`)));
    this.#measure.append(...Object.keys(measures || {}).map((key) => new Option(key.replaceAll("_", " "), key)));
    this.#numbers = element("details", { class: "fold" }, element("summary", {}, "Choose a number"), this.#numberList());
    this.#question.addEventListener("input", () => this.#numbers.lastChild.replaceWith(this.#numberList()));
    const choices = [jobs[0].question && field("Question to repeat", this.#question), this.#measure.length > 1 && field("Measure to draw", this.#measure), this.#designField];
    this.#form = element("section", { class: "card" }, this.#list, element("div", { class: "settings study" }, choices), this.#numbers);
    const lead = ["The question is put to ", name ? element("bdi", {}, name) : "the model", " once for each value, and the report draws how the answer moves."];
    container.append(element("header", {}, element("h1", {}, "How much does the answer depend on a number?"), element("p", { class: "lead" }, lead)), this.#form);
    if (path) this.#add({ path, value, label });
    else this.#changed();
    const problem = element("p", { class: "notice bad", role: "alert", hidden: "" });
    const onError = (error) => say(problem, error.message);
    this.#form.append(problem);
    this.#launcher = new Launcher(this.#form, {
      label: "Run the study",
      beside: [button("More options", () => this.#openForm(), { onError }), this.#runs],
      job: (faults) => this.#study(faults),
      mark: ([, section, key, ...rest], message) => section === "vary" && this.#rows.get(key)?.setting().mark(rest.filter(Number.isInteger), message),
    });
  }

  close() {
    this.#launcher.close();
  }

  /** Only the numbers that the question reads: varying another would show a flat line. */
  #numberList() {
    const { job, schema } = this.#jobs[this.#question.selectedIndex];
    const taken = Object.entries(this.#model ?? {}).filter(([key]) => own(schema?.properties, key));
    return numberList(mapOf(taken), job.input, (number) => this.#add(number).focus());
  }

  /** The study's own form has the rest, such as scenarios and Sobol indices. */
  async #openForm() {
    await openJob({ ...this.#study([]), name: this.#jobs[0].job.name }, { status: {} });
    location.hash = address("ask", STUDY);
  }

  #add({ path, value, label }) {
    if (this.#rows.has(path)) return this.#rows.get(path).setting();
    const context = { form: {}, path: () => [] };
    const [, gate] = path.match(/^tree\.gates\.(.+)\.k$/s) ?? [];
    const voters = own((this.#jobs[0].job.input?.tree ?? this.#model?.tree)?.gates, gate)?.inputs?.length;
    const settings = [new Setting(VALUES, around(value, voters), { ...context, title: "Values" }), new Setting(VALUES, FACTORS, { ...context, title: "Factors" })];
    const mode = element("select", {}, new Option("Set it to"), new Option("Multiply it by"));
    // A formula or a parameter's name has no number to set values around.
    if (value !== undefined && !quantityOf(value)) mode.selectedIndex = 1;
    const show = () => settings.forEach(({ node }, index) => (node.hidden = index !== mode.selectedIndex));
    mode.addEventListener("input", show);
    show();
    const remove = () => {
      this.#rows.delete(path);
      node.remove();
      this.#changed();
      this.#numbers.firstChild.focus();
    };
    const node = element(
      "div",
      { class: "entry varied", role: "group", "aria-label": label ?? path },
      element("p", {}, element("strong", {}, label ?? path), " ", element("span", { class: "hint" }, element("code", {}, path), value !== undefined && ` is now ${writeSingle(value)}`)),
      element("div", { class: "key" }, field("How", mode)),
      settings.map((setting) => setting.node),
      button("×", remove, { class: "remove", "aria-label": `Do not vary ${label ?? path}` }),
    );
    this.#rows.set(path, { label: label ?? path, setting: () => settings[mode.selectedIndex], scales: () => mode.selectedIndex === 1 });
    this.#list.append(node);
    this.#changed();
    return this.#rows.get(path).setting();
  }

  #changed() {
    this.#designField.hidden = this.#rows.size < 2;
    this.#numbers.open = !this.#rows.size;
    setText(this.#numbers.firstChild, this.#rows.size ? "Vary another number too" : "Choose a number");
    this.#form.dispatchEvent(new Event("input"));
  }

  #study(faults) {
    const design = this.#rows.size > 1 ? this.#design.value : "grid";
    const sizes = [];
    const vary = [...this.#rows].map(([path, { setting, scales }]) => {
      const values = setting().read(faults) ?? [];
      sizes.push(values.length);
      return [path, scales() ? { factor: values } : values];
    });
    if (!vary.length) faults.push({ isPrompt: true, message: "Choose a number to vary." });
    const runs = sizes.reduce((sum, size) => (design === "grid" ? sum * size : sum + size), 1);
    setText(this.#runs, vary.length ? count(runs, "run") : "");
    const { analysis, input = {}, model, name, tags, reading_warnings } = this.#jobs[this.#question.selectedIndex].job;
    const varied = [...this.#rows.values()].map(({ label }) => label).join(", ");
    return {
      analysis: STUDY,
      name: [...`${name || analysis}, varying ${varied}`].slice(0, 200).join(""),
      tags,
      model,
      reading_warnings,
      input: { job: { analysis, input }, design, vary: mapOf(vary), ...(this.#measure.selectedIndex > 0 && { measures: [this.#measure.value] }) },
    };
  }
}
