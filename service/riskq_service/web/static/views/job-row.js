// One job in a list: what it is, its headline measure, and how far it has come.

import { address, element, say, setText } from "../dom.js";
import { basisText, count, isActive, measureText, moment, progressText, showProgress, showStatus, title, titleOf } from "../format.js";

export class JobRow {
  #tick;
  #badge = element("span");
  #bar = element("progress", { "aria-hidden": "true" });
  #figure = element("strong");
  #message = element("span", { class: "hint" });

  /** With `onTick`, the row has a box to choose it by. */
  constructor(job, onTick) {
    this.#tick = onTick && element("input", { type: "checkbox", "aria-label": `Compare ${titleOf(job)}` });
    this.#tick?.addEventListener("change", onTick);
    const about = [`${job.analysis} · ${moment(job.created)}`, job.model?.saved && [" · ", versionLink(job.model)]];
    this.node = element(
      "li",
      { class: "job-row" },
      this.#tick,
      element(
        "div",
        { class: "what" },
        element("a", { class: "name", href: address("job", job.id) }, element("bdi", {}, titleOf(job))),
        element("span", { class: "hint" }, about.flat(), tagLinks(job)),
      ),
      element("div", { class: "outcome" }, this.#figure, this.#bar, this.#message),
      this.#badge,
    );
    this.update(job);
  }

  set chosen(chosen) {
    this.#tick.checked = chosen;
  }

  update(job) {
    showStatus(this.#badge, job);
    showProgress(this.#bar, job);
    const [figure, ...about] = headline(job.measures ?? {});
    say(this.#figure, figure);
    const state = isActive(job) ? progressText(job) : job.error;
    setText(this.#message, figure ? about.filter(Boolean).join(" · ") : (state ?? ""));
    this.#message.title = this.#message.textContent;
  }
}

/** The first measure, and words about it. A study has a range, and a plan's cost has its risk. */
function headline(measures) {
  const [name, measure] = Object.entries(measures)[0] ?? [];
  if (!measure) return [];
  const ranged = Object.keys(measures).find((key) => key.startsWith("least:"))?.slice("least:".length);
  const [least, greatest] = [measures[`least:${ranged}`], measures[`greatest:${ranged}`]];
  if (name === "runs" && least && greatest) {
    const failed = measures.failed_runs?.value;
    return [`${measureText({ value: least.value })} to ${measureText(greatest)}`, title(ranged), count(measure.value, "run"), failed && `${failed} failed`];
  }
  return [measureText(measure), title(name), basisText(measure), name === "cost" && measures.risk && `risk ${measureText(measures.risk)}`];
}

export const tagLinks = ({ tags }) =>
  Object.entries(tags ?? {}).map(([key, value]) =>
    element("a", { class: "tag", href: `#jobs?${new URLSearchParams({ tag: `${key}:${value}` })}` }, `${key}:${value}`),
  );

export const versionLink = ({ saved, version }) =>
  element("a", { href: address("model", saved, version) }, element("bdi", {}, saved), `, version ${version}`);
