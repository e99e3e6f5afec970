// After each edit, asks the service for the draft's errors and figures.

import { Problem, jobPath, requestJson } from "../api.js";
import { draft } from "./draft.js";
import { isMap, own } from "./paths.js";
import { newKey } from "./shelf.js";
import { structureOf } from "./structure.js";

const PAUSE_MS = 200;
const RETRY_MS = 2500;
// Dropping a running job costs its worker a restart, so a quick one is left to end.
const GRACE_MS = 5000;
const KEY = newKey();
const IMPORTANCES = [["fussell_vesely", "Fussell-Vesely"], ["criticality", "criticality"]];

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class Live {
  analysis = null;
  /** Each has a `message`, and a `path` into the model. */
  errors = [];
  warnings = [];
  /** The latest result. It is of an earlier model unless `isCurrent`. */
  result = null;
  /** Why there are no current figures, where that is no error of the model. */
  hindrance = "";

  #chosenTop = null;
  #settled = {};
  /** The state that the errors and the hindrance are of. An undo may go back past it. */
  #described = null;
  #isRunning = false;
  #isClosed = false;
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** The gate that the figures are for. */
  get top() {
    const { tops } = structureOf(draft.model);
    return tops.includes(this.#chosenTop) ? this.#chosenTop : tops[0];
  }

  set top(id) {
    this.#chosenTop = id;
    this.refresh();
    this.#onChange();
  }

  get isSettled() {
    return this.#settled === this.#described && this.#isWanted(this.#settled);
  }

  get isCurrent() {
    return this.result !== null && this.isSettled && draft.unparsed === null;
  }

  /** The `{model, analysis}` that `result` is of. */
  get solved() {
    return this.#settled;
  }

  /** The name of the measure that `figuresOf` gives as an event's importance, if there is one. */
  get importanceName() {
    const events = Object.values(this.result?.events ?? {});
    return IMPORTANCES.find(([key]) => events.some((event) => typeof own(event, key) === "number"))?.[1];
  }

  /** `{probability, importance}` of a node, as far as the result has them. */
  figuresOf(id) {
    const found = [own(this.result?.events, id), own(this.result?.gates, id)].find(isMap);
    const ofTop = id === this.#settled.top ? this.result?.measures?.probability : undefined;
    // An approximation or a bound must not stand on a box as if it were the value.
    const probability = ofTop ? (ofTop.basis === "exact" ? ofTop.value : undefined) : (found?.probability ?? own(this.result?.prior, id));
    return { ...found, probability, importance: found?.fussell_vesely ?? found?.criticality };
  }

  async refresh() {
    if (this.#isRunning) return;
    this.#isRunning = true;
    while (!this.#isClosed && !this.isSettled) {
      const asked = { model: draft.model, top: this.top };
      await sleep(PAUSE_MS);
      if (this.#isWanted(asked) && !this.#isClosed) await this.#ask(asked).catch((error) => this.#fail(asked, error));
    }
    this.#isRunning = false;
  }

  retry() {
    this.#described = null;
    this.refresh();
    this.#onChange();
  }

  close() {
    this.#isClosed = true;
  }

  #isWanted({ model, top }) {
    return model === draft.model && top === this.top;
  }

  async #ask(asked) {
    const query = new URLSearchParams({ draft: KEY });
    if (structureOf(asked.model).tops.length > 1) query.set("top", asked.top);
    const { analysis, job, errors, warnings } = await requestJson(`v1/drafts/figures?${query}`, { json: asked.model });
    asked.analysis = analysis;
    if (this.#isWanted(asked)) {
      this.#show(asked, { analysis, warnings, hindrance: "", errors: errors.map(({ path, message }) => ({ path: path.slice(1), message })) });
    }
    if (!job) return this.#settle(asked, { result: null });
    const started = Date.now();
    for (let wait = 30; !this.#isClosed; wait = Math.min(1.5 * wait, 1000)) {
      await sleep(wait);
      const { status, error, progress } = await requestJson(jobPath(job));
      const age = Date.now() - started;
      if (!this.#isWanted(asked)) {
        if (status !== "running" || age > GRACE_MS) return;
      } else if (status === "succeeded") {
        const result = await requestJson(jobPath(job, "result"));
        return this.#settle(asked, { result, hindrance: "", warnings: result.warnings });
      } else if (status !== "queued" && status !== "running") {
        return this.#settle(asked, { result: null, hindrance: error ?? "The calculation was cancelled." });
      } else if (age > GRACE_MS) this.#show(asked, { hindrance: `Calculating… ${progress.message}` });
    }
  }

  async #fail(asked, error) {
    if (!(error instanceof Problem)) reportError(error);
    if (error.outage) {
      this.#show(asked, { errors: [], result: null, hindrance: "The service is away. Your edits are kept in this browser." });
      return sleep(RETRY_MS);
    }
    const dropped = "The figures did not come in time. Ask a question to run the model as a job.";
    this.#settle(asked, { result: null, hindrance: error.status === 404 ? dropped : error.message });
  }

  #settle(asked, fields) {
    if (!this.#isWanted(asked)) return;
    this.#settled = asked;
    this.#show(asked, fields);
  }

  #show(asked, fields) {
    this.#described = asked;
    Object.assign(this, fields);
    if (!this.#isClosed) this.#onChange();
  }
}

/** The gate or event that an error is about, if any. */
export function nodeOfError({ path }) {
  const [section, key, inner] = path.map(String);
  if (["probabilities", "lifetimes", "beliefs", "dormancy", "repairs"].includes(section)) return key;
  return (section === "tree" && key !== "top") || (section === "elicitation" && key === "opinions") ? inner : undefined;
}
