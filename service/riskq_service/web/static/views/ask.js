// Asks a question of the draft: first which one, and then its options.

import { fitting, questionOf } from "../analyses.js";
import { requestText } from "../api.js";
import { askedInputs, draftInJob, draftName, noteQuestion } from "../asking.js";
import { address, button, element } from "../dom.js";
import { Members } from "../form/groups.js";
import { Launcher } from "../form/launcher.js";
import { fold, optionsForm } from "../form/options.js";
import { described, titleFor } from "../form/words.js";
import { draft } from "../model/draft.js";
import { typingDone } from "../model/grids/typing.js";
import { own } from "../model/paths.js";
import { withDoubts } from "../model/saving/versions.js";
import { formOf } from "../upload.js";
import { DRAFT, STUDY, varyThis } from "../vary.js";
import { replaceText } from "./editor.js";

const GROUPS = {
  ready: "Ready to run",
  needs_input: "With a few more settings",
  unfit: "Not for this model as it stands",
};
const OPTIMISER = "optimiser";
const LABELS = {
  properties: {
    name: { type: "string", title: "Name of the job", description: "The list of jobs can be searched by it." },
    tags: { type: "object", additionalProperties: { type: "string" }, description: "Your own keys and values, such as a site." },
    keep: { type: "boolean", default: false, title: "Keep the job", description: "Otherwise it expires, with its result." },
  },
};

export async function open(container, { parts: [name] }) {
  document.title = "Ask · riskq";
  container.className = "page narrow";
  await typingDone();
  return name ? openForm(container, name) : openChoice(container);
}

function subject() {
  if (!Object.keys(draft.model).length) return ["No model is open. ", element("a", { href: "#" }, "Open one, or start from an example.")];
  const version = draft.saved && `, version ${draft.saved.version}${draft.changed ? " with unsaved edits" : ""}`;
  const unread = draft.unparsed !== null && " Its YAML text has an error, so the last readable state is used.";
  return ["Model: ", element("a", { href: "#model" }, element("bdi", {}, draftName() ?? "Untitled")), version, unread];
}

async function openChoice(container) {
  const waiting = element("p", { class: "empty", role: "status" }, "Checking which questions fit the model…");
  container.append(element("header", {}, element("h1", {}, "Ask a question"), element("p", { class: "lead" }, subject())), waiting);
  const all = (await fitting(draft.model, askedInputs())).map(withInnerJob);
  const isBroken = draft.model.tree && all.every(({ analysis, fit }) => fit === "unfit" || analysis === STUDY);
  if (isBroken) waiting.before(element("p", { class: "notice" }, "No question fits this model yet. ", element("a", { href: "#model" }, "Open it to see what is missing or wrong.")));
  const section = ([fit, title]) => {
    const cards = all.filter((each) => each.fit === fit && !(isBroken && each.analysis === STUDY)).map(questionCard);
    if (!cards.length) return "";
    const list = element("ul", { class: `cards ${fit}` }, cards);
    const isFolded = fit === "unfit" && all.some((each) => each.fit === "ready");
    return isFolded ? element("details", { class: "fold" }, element("summary", {}, `${title} (${cards.length})`), list) : element("section", {}, element("h2", {}, title), list);
  };
  waiting.replaceWith(...Object.entries(GROUPS).map(section));
}

/** The optimiser takes a model that it cannot solve, such as a dynamic tree, as the `job` of an analysis that can. */
function withInnerJob(each, _, all) {
  const isOutOfReach = each.analysis === OPTIMISER && each.fit === "unfit" && !each.errors.some(({ path }) => own(each.options, path[1]));
  const inner = isOutOfReach && all.find(({ fit, model_sections }) => fit === "ready" && model_sections.length);
  return inner ? { ...each, fit: "needs_input", inner: inner.analysis } : each;
}

async function editAsText(job) {
  const json = JSON.stringify(job, null, 2);
  const text = await requestText("v1/convert?format=yaml", formOf([new File([json], "job.json")])).catch(() => json);
  if (replaceText(text)) location.hash = "new";
}

function innerJobCard({ analysis, question, inner }) {
  const job = { analysis: inner, model: draft.model, input: own(askedInputs(), inner) ?? {} };
  const { reading_warnings } = withDoubts({});
  const start = () => editAsText({ analysis, name: draftName(), reading_warnings, input: { measure: "probability", decisions: {}, job } });
  const reason = `It takes this model as a \`job\` of ${inner}, which is written in YAML. To set there: the \`measure\`, and \`decisions\` that each \`set\` a number of the model.`;
  return element(
    "li",
    { class: "card" },
    element("h3", {}, described(question)),
    element("p", { class: "hint" }, element("span", { class: "badge" }, analysis)),
    element("p", { class: "reason" }, described(reason)),
    button("Start that job", start, { class: "link" }),
  );
}

function questionCard({ analysis, question, summary, options, fit, errors, warnings, inner }) {
  if (inner) return innerJobCard({ analysis, question, inner });
  const place = ({ path }) => path.length > 1 && [element("code", {}, path.slice(1).join(".")), ": "];
  const toSet = [...new Set(errors.map(({ path: [, key] }) => key).filter(Boolean))].map((key) => titleFor(key, own(options, key)));
  const causes = errors.slice(0, 1).map((error) => [place(error), described(error.message)].flat());
  // A study that has not been set up yet starts from the model's numbers.
  const isNewStudy = analysis === STUDY && fit === "needs_input" && draft.model.tree;
  const reasons = isNewStudy ? ["To set: the numbers to vary."] : [...(fit === "needs_input" && toSet.length ? [`To set: ${toSet.join("; ")}.`] : causes), ...warnings.slice(0, 1)];
  return element(
    "li",
    { class: "card" },
    element("a", { class: "cover", href: isNewStudy ? address("vary", DRAFT) : address("ask", analysis) }, described(question)),
    element("p", { class: "hint" }, element("span", { class: "badge" }, analysis), " ", fit !== "unfit" && summary),
    reasons.map((reason) => element("p", { class: "reason" }, reason)),
  );
}

async function openForm(container, analysis) {
  const { question, summary } = await questionOf(analysis);
  const vary = (number) => {
    const job = launcher.wholeJob();
    if (job) varyThis({ job, labels: draft.model.tree?.labels, ...number });
  };
  const options = await optionsForm(analysis, own(askedInputs(), analysis), { model: draft.model, vary: analysis === STUDY ? null : vary });
  const labels = new Members(LABELS, { name: draftName(), tags: draft.question?.tags }, { form: {}, path: () => [] });
  const form = element("section", { class: "card" }, options.node, fold("Name, tags and keeping", labels.nodes(labels.keys)));
  container.append(
    element(
      "header",
      {},
      element("a", { class: "back", href: "#ask" }, "All questions"),
      element("h1", {}, described(question)),
      element("p", { class: "lead" }, element("span", { class: "badge" }, analysis), " ", summary),
      element("p", { class: "lead" }, subject()),
    ),
    form,
  );
  form.addEventListener("input", () => noteQuestion(analysis, options.read([]), labels.read([]).tags));
  const asText = async () => {
    const job = launcher.wholeJob();
    if (job) await editAsText(job);
  };
  const launcher = new Launcher(form, {
    label: "Run",
    beside: button("Edit as YAML", asText),
    job: (faults) => ({ analysis, ...labels.read(faults), ...draftInJob(), input: options.read(faults) }),
    mark: (path, message) => (path[0] === "input" ? options.mark(path.slice(1), message) : labels.mark(path, message)),
  });
  return launcher;
}
