// The foot of a form: it checks the job when the person pauses, shows what is wrong, and runs it.

import { requestJson, submitJob } from "../api.js";
import { onRecovery } from "../connection.js";
import { address, button, element, setText } from "../dom.js";
import { count } from "../format.js";
import { clearMarks } from "./setting.js";

const PAUSE_MS = 600;
const MOST_LISTED = 20;

export class Launcher {
  #form;
  #job;
  #mark;
  #notices = element("ul", { id: "faults", "aria-label": "Errors and warnings" });
  #verdict = element("span", { id: "verdict", role: "status" });
  #timer;
  #latest = 0;
  #unlisten = onRecovery(() => this.check());

  /**
   * `job(faults)` reads the job from `form`. `mark(path, message)` shows an error of the job at its
   * setting, and returns that setting if there is one. A fault with `isPrompt` is a first step that
   * has not been taken yet, before which there is nothing to check.
   */
  constructor(form, { label, job, mark, beside }) {
    [this.#form, this.#job, this.#mark] = [form, job, mark];
    const run = button(label, () => this.#run(), { class: "primary" });
    form.append(this.#notices, element("div", { class: "row launch" }, run, beside, this.#verdict));
    form.classList.add("untouched");
    form.addEventListener("input", () => {
      form.classList.remove("untouched");
      this.#forget();
      this.#say("", "");
      this.#timer = setTimeout(() => this.check(), PAUSE_MS);
    });
    form.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) run.click();
    });
    this.check();
  }

  close() {
    this.#forget();
    this.#unlisten();
  }

  /** The job if the form itself has no fault, and otherwise shows those. */
  wholeJob() {
    const faults = [];
    const job = this.#job(faults);
    if (!faults.length) return job;
    this.#forget();
    this.#show({ errors: faults }, true);
    return null;
  }

  async check() {
    const turn = this.#forget();
    const faults = [];
    const job = this.#job(faults);
    if (faults[0]?.isPrompt) return this.#show({ errors: faults });
    const reply = await requestJson("v1/check", { json: job }).catch((problem) => problem);
    if (turn !== this.#latest) return;
    this.#show({ message: reply.message, warnings: reply.warnings, errors: [...faults, ...(reply.errors ?? [])] });
  }

  async #run() {
    this.#form.classList.remove("untouched");
    const job = this.wholeJob();
    if (!job) return;
    this.#forget();
    try {
      location.hash = address("job", (await submitJob(job)).id);
    } catch (problem) {
      this.#show(problem, true);
    }
  }

  #forget() {
    clearTimeout(this.#timer);
    return ++this.#latest;
  }

  #show({ message, errors = [], warnings = [] }, focus = false) {
    clearMarks(this.#form);
    if (errors[0]?.isPrompt) {
      this.#notices.replaceChildren();
      return this.#say(errors[0].message, focus ? "bad" : "muted");
    }
    const places = errors.map(({ setting, path, message }) => (setting ? setting.mark([], message) : this.#mark(path, message)));
    const elsewhere = errors.filter((_, index) => !places[index]).slice(0, MOST_LISTED);
    this.#notices.replaceChildren(...elsewhere.map(errorItem), ...warnings.map((text) => element("li", { class: "notice" }, `Warning: ${text}`)));
    const isFresh = this.#form.classList.contains("untouched") && !elsewhere.length;
    if (errors.length) this.#say(`${count(errors.length, "thing")} to ${isFresh ? "set" : "put right"}.`, isFresh ? "muted" : "bad");
    else this.#say(message ?? "Ready to run.", message ? "bad" : "good");
    if (!focus || !errors.length) return;
    if (places.some(Boolean)) places.find(Boolean).focus();
    else this.#notices.scrollIntoView({ block: "center" });
  }

  #say(text, kind) {
    setText(this.#verdict, text);
    this.#verdict.className = kind;
  }
}

function errorItem({ field, path, message }) {
  const link = path[0] === "model" && [" ", element("a", { href: "#model" }, "Open the model")];
  return element("li", { class: "notice bad" }, path.length > 1 && element("code", {}, field), message, link);
}
