// The control for a job inside a job: an analysis, and that analysis's own form.

import { element } from "../dom.js";
import { questions } from "../analyses.js";
import { optionsForm } from "./options.js";

export function jobInput(value, { form, path, title }) {
  const choice = element("select", { "aria-label": title }, new Option("Not set", ""));
  const holder = element("div", { class: "nested", hidden: "" });
  const node = element("div", { class: "inner-job" }, choice, holder);
  let job = value;
  let options = null;

  async function show() {
    const shown = job;
    options = null;
    holder.hidden = true;
    const inner = shown && (await optionsForm(shown.analysis, shown.input, { model: shown.model ?? form.model, path: () => [...path(), "input"] }));
    if (shown !== job || !inner) return;
    options = inner;
    holder.replaceChildren(options.node);
    holder.hidden = false;
  }

  const onError = (error) => holder.replaceChildren(error.message);
  questions()
    .then(({ questions: all }) => {
      const others = all.filter(({ analysis }) => analysis !== form.analysis);
      choice.append(...others.map(({ analysis, question }) => new Option(`${question} (${analysis})`, analysis)));
      choice.value = job?.analysis ?? "";
      return show();
    })
    .catch(onError);
  choice.addEventListener("input", () => {
    job = choice.value ? { ...value, analysis: choice.value, input: choice.value === value?.analysis ? value.input : {} } : undefined;
    show().catch(onError);
  });
  return {
    node,
    read: (faults) => (options ? { ...job, input: options.read(faults) } : job),
    mark: ([root, ...rest], message) => root === "input" && options?.mark(rest, message),
  };
}
