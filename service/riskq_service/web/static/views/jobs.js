// The team's jobs, newest first: finding them, and choosing two to compare.

import { analyses } from "../analyses.js";
import { jobPath, requestJson, send } from "../api.js";
import { PATIENCE, poll } from "../connection.js";
import { address, button, element, field, saveFile, say, setText } from "../dom.js";
import { count, isActive, titleOf } from "../format.js";
import { mapOf } from "../mappings.js";
import { JobRow } from "./job-row.js";

const PAGE = 20;
const MOST_IN_CSV = 1000;
const PAUSE_MS = 250;
const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];

/** The address holds the filters, and `compare` a job to start with ticked. */
export async function open(container, { query }) {
  document.title = "Jobs · riskq";
  container.className = "page";
  const ticked = query.has("compare") ? await requestJson(jobPath(query.get("compare"))).catch(() => null) : null;
  return new JobList(container, query, ticked);
}

class JobList {
  #filters = {
    name: element("input", { type: "search", placeholder: "Any part of it" }),
    tag: element("input", { type: "search", placeholder: "key:value" }),
    model: element("select", {}, new Option("Any", "")),
    from: element("input", { type: "date" }),
    to: element("input", { type: "date" }),
    status: element("select", {}, new Option("Any", ""), STATUSES.map((status) => new Option(status))),
    analysis: element("select", {}, new Option("Any", "")),
  };
  #cursors = [];
  #page = { jobs: [] };
  #rows = new Map();
  #chosen = new Map();
  #title = element("h1", { tabindex: "-1" }, "Jobs");
  #list = element("ul", { id: "job-list" });
  #note = element("p", { class: "empty", role: "status", hidden: "" });
  #choice = element("span", { class: "muted", role: "status" });
  #compare = button("Compare", () => this.#openComparison(), { class: "primary" });
  #clear = button("Clear", () => this.#choose(null), { class: "link" });
  #newer = button("Newer", () => this.#turn(this.#cursors.slice(0, -1)), { hidden: "" });
  #older = button("Older", () => this.#turn([...new Set([...this.#cursors, this.#page.next])]), { hidden: "" });
  #csv = button("Download as CSV", () => this.#download(), { class: "link", hidden: "", onError: (error) => say(this.#note, error.message) });
  #poll;
  #timer;

  constructor(container, query, ticked) {
    const { name, tag, model, from, to, status, analysis } = this.#filters;
    for (const key of ["analysis", "model"]) if (query.get(key)) offer(this.#filters[key], [{ name: query.get(key) }]);
    // The banner tells of an outage.
    requestJson("v1/models").then(({ models }) => offer(model, models), () => {});
    for (const [key, filter] of Object.entries(this.#filters)) filter.value = query.get(key) ?? "";
    const labelled = { Name: name, Tag: tag, "Saved model": model, From: from, To: to, Status: status, Analysis: analysis };
    const search = element("div", { class: "filters", role: "search" }, Object.entries(labelled).map((pair) => field(...pair)));
    search.addEventListener("input", () => this.#search());
    const comparing = element("div", { class: "row" }, this.#choice, this.#clear, this.#compare);
    const heading = element("div", { class: "row heading" }, this.#title, comparing);
    const turning = element("div", { class: "row turning" }, this.#newer, this.#older, this.#csv);
    container.append(element("section", { class: "card" }, heading, search, this.#list, this.#note, turning));
    this.#choose(ticked);
    this.#poll = poll(
      (wanted) => this.#refresh(wanted),
      (problem) => problem.status === 422 && this.#show({ jobs: [] }, problem.message),
    );
  }

  close() {
    clearTimeout(this.#timer);
    this.#poll.stop();
  }

  get #wanted() {
    return Object.entries(this.#filters).map(([key, { value }]) => [key, value.trim()]).filter(([, value]) => value);
  }

  #path(settings) {
    const { from, to, tag, ...plain } = mapOf(this.#wanted);
    const query = new URLSearchParams({ ...settings, ...plain });
    // The days are the person's own, and both count. The service leaves out both ends.
    if (from) query.set("created_after", instant(`${from}T00:00`, -1));
    if (to) query.set("created_before", instant(`${to}T24:00`, 0));
    // A comma begins another tag only where a key follows it.
    for (const one of tag?.split(/,\s*(?=[^,:]+:)/) ?? []) query.append("tag", one.replace(/\s*:\s*/, ":"));
    return `v1/jobs?${query}`;
  }

  async #download() {
    const { content, headers, problem } = await send(this.#path({ format: "csv", limit: MOST_IN_CSV }));
    if (problem) throw problem;
    saveFile(content, "jobs", ".csv");
    if (headers.has("Link")) alert(`The file has the newest ${count(MOST_IN_CSV, "job")}. Narrow the search for the others.`);
  }

  #search() {
    clearTimeout(this.#timer);
    history.replaceState(null, "", `#jobs?${new URLSearchParams(this.#wanted)}`.replace(/\?$/, ""));
    this.#cursors = [];
    this.#timer = setTimeout(this.#poll.now, PAUSE_MS);
  }

  #turn(cursors) {
    this.#cursors = cursors;
    this.#poll.now();
    this.#title.focus();
  }

  async #refresh(wanted) {
    const path = this.#path({ limit: PAGE, previews: false, ...(this.#cursors.length && { cursor: this.#cursors.at(-1) }) });
    const [page, all] = await Promise.all([requestJson(path, PATIENCE), analyses()]);
    if (!wanted()) return false;
    offer(this.#filters.analysis, all);
    const filtered = this.#cursors.length || this.#wanted.length;
    this.#show(page, filtered ? "No jobs match." : "No jobs yet. Open a model, and ask a question of it.");
    return page.jobs.some(isActive);
  }

  #show(page, ifEmpty) {
    this.#page = page;
    // Rows are updated in place, so that the keyboard's focus survives a poll.
    for (const [id, row] of this.#rows) {
      if (page.jobs.some((job) => job.id === id)) continue;
      row.node.remove();
      this.#rows.delete(id);
    }
    page.jobs.forEach((job, index) => {
      if (!this.#rows.has(job.id)) this.#rows.set(job.id, new JobRow(job, () => this.#choose(job)));
      const row = this.#rows.get(job.id);
      if (this.#list.children[index] !== row.node) this.#list.insertBefore(row.node, this.#list.children[index] ?? null);
      row.update(job);
      row.chosen = this.#chosen.has(job.id);
    });
    say(this.#note, page.jobs.length ? "" : ifEmpty);
    this.#csv.hidden = !page.jobs.length;
    this.#older.hidden = !page.next;
    this.#newer.hidden = !this.#cursors.length;
  }

  /** Ticks or unticks a job, or with null unticks all. A third tick takes the place of the first. */
  #choose(job) {
    if (!job) this.#chosen.clear();
    else if (!this.#chosen.delete(job.id)) this.#chosen.set(job.id, job);
    if (this.#chosen.size > 2) this.#chosen.delete(this.#chosen.keys().next().value);
    for (const [id, row] of this.#rows) row.chosen = this.#chosen.has(id);
    const [first] = this.#chosen.values();
    setText(this.#choice, ["Tick two jobs to compare them.", first && `Tick a job to compare with “${titleOf(first)}”.`, "Two jobs are ticked."][this.#chosen.size]);
    this.#compare.disabled = this.#chosen.size < 2;
    this.#clear.hidden = !this.#chosen.size;
  }

  #openComparison() {
    const oldestFirst = [...this.#chosen.values()].sort((a, b) => new Date(a.created) - new Date(b.created));
    location.hash = address("compare", ...oldestFirst.map(({ id }) => id));
  }
}

function offer(select, named) {
  const offered = new Set([...select.options].map(({ value }) => value));
  select.append(...named.filter(({ name }) => !offered.has(name)).map(({ name }) => new Option(name, name)));
}

/** A local time in UTC. One that is no date goes as it is, for the service to refuse. */
const instant = (local, milliseconds) => new Date(Date.parse(local) + milliseconds).toJSON() ?? local;
