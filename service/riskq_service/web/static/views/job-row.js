// One job in a list: what it is, its headline measure, and how far it has come.

import { address, element, say, setText } from "../dom.js";
import { basisText, isActive, measureText, moment, progressText, showProgress, showStatus, title, titleOf } from "../format.js";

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
    const [name, measure] = Object.entries(job.measures ?? {})[0] ?? [];
    say(this.#figure, measure && measureText(measure));
    const state = isActive(job) ? progressText(job) : job.error;
    setText(this.#message, measure ? `${title(name)} · ${basisText(measure)}` : (state ?? ""));
    this.#message.title = this.#message.textContent;
  }
}

export const tagLinks = ({ tags }) =>
  Object.entries(tags ?? {}).map(([key, value]) =>
    element("a", { class: "tag", href: `#jobs?${new URLSearchParams({ tag: `${key}:${value}` })}` }, `${key}:${value}`),
  );

export const versionLink = ({ saved, version }) =>
  element("a", { href: address("model", saved, version) }, element("bdi", {}, saved), `, version ${version}`);
