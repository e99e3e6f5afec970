// The first page: what riskq answers, and the ways to get a model to ask it of.

import { analysis as describe, questions } from "../analyses.js";
import { request, requestJson } from "../api.js";
import { openJob } from "../asking.js";
import { address, button, element, saveFile } from "../dom.js";
import { described } from "../form/words.js";
import { count, moment } from "../format.js";
import { draft } from "../model/draft.js";
import { deleteModel } from "../model/saving/versions.js";
import { openFiles } from "../opening.js";
import { filePicker } from "../upload.js";

const MOST_FAULTS = 20;
// More models than this get a box to search them with.
const FEW_MODELS = 8;

const examplePath = (file) => `v1/examples/${encodeURIComponent(file)}`;

export async function open(container) {
  container.className = "page start";
  const notices = element("ul", { id: "faults", role: "alert" });
  const onError = (problem) => showProblem(notices, problem);
  const templates = element("ul", { class: "plain" });
  const models = element("section", { class: "card", hidden: "" });
  const cards = element("ul", { class: "cards" });
  container.append(
    element(
      "header",
      {},
      element("h1", {}, "How likely is it to fail, and what should we do about it?"),
      element("p", { class: "lead" }, "Describe your system once, as a fault tree with its data. Then ask it any of the questions below, and get a report."),
    ),
    resumption(),
    element("div", { class: "cards ways" }, uploadCard(container, notices), wayIn("Fill in a template", "Download one, put in your own data, and upload it.", templates), blankCard()),
    notices,
    models,
    element("section", {}, element("h2", {}, "What riskq answers"), cards),
  );
  const [guide, saved] = await Promise.all([questions(), requestJson("v1/models").catch(() => ({ models: [] }))]);
  templates.append(...guide.workbooks.map((workbook) => templateItem(workbook, onError)));
  cards.append(...guide.questions.map((question) => questionCard(question, onError)));
  showModels(models, saved.models, onError);
}

const wayIn = (title, text, ...rest) => element("section", { class: "card" }, element("h2", {}, title), element("p", { class: "hint" }, text), rest);

function resumption() {
  if (!Object.keys(draft.model).length) return "";
  const link = element("a", { href: "#model" }, "Go on with ", element("bdi", {}, draft.title || "the untitled model"));
  return element("p", { class: "resume" }, link, draft.changed && element("span", { class: "badge queued" }, "unsaved edits"));
}

function uploadCard(zone, notices) {
  const status = element("span", { class: "muted", role: "status" });
  async function upload(files) {
    notices.replaceChildren();
    status.textContent = "Reading…";
    await showFiles(files).catch((problem) => showProblem(notices, problem));
    status.textContent = "";
  }
  const picker = filePicker("Upload files…", zone, upload, { class: "primary" });
  return wayIn("Open your own", "A workbook, a model in YAML, Open-PSA MEF or Galileo, or a job file with its tables. You can also drop them here.", element("div", { class: "row" }, picker, status));
}

async function showFiles(files) {
  await openFiles(files);
  const analysis = draft.question?.analysis;
  location.hash = draft.model.tree || !analysis ? "model" : address("ask", analysis);
}

function blankCard() {
  const start = () => {
    draft.open({});
    location.hash = "model";
  };
  return wayIn("Start from nothing", "Draw the tree in the browser, and paste its data from a spreadsheet.", element("div", { class: "row" }, button("New model", start)));
}

function templateItem({ file, name }, onError) {
  const [, stem, suffix] = file.match(/(.*)(\..*)/);
  const download = async () => saveFile(await request(examplePath(file)), stem, suffix);
  const show = async () => showFiles([new File([await request(examplePath(file))], file)]);
  return element(
    "li",
    {},
    button(file, download, { class: "link", onError }),
    element("span", { class: "hint" }, name, " ", button("Look inside", show, { class: "link", "aria-label": `Look inside ${file}`, onError })),
  );
}

function questionCard({ analysis, question, summary, examples }, onError) {
  const link = ({ file, name }) => {
    const load = async () => {
      await openJob(file ? await requestJson(examplePath(file)) : (await describe(analysis)).example);
      location.hash = address("ask", analysis);
    };
    return element("li", {}, button(name, load, { class: "link", onError }));
  };
  return element(
    "li",
    { class: "card" },
    element("h3", {}, described(question)),
    element("p", { class: "hint" }, element("span", { class: "badge" }, analysis), " ", summary),
    element("ul", { class: "examples", "aria-label": "Examples" }, (examples.length ? examples : [{ name: `An example of ${analysis}` }]).map(link)),
  );
}

function showModels(section, models, onError) {
  async function remove(name) {
    if (!(await deleteModel(name))) return;
    showModels(section, models.filter((model) => model.name !== name), onError);
    Object.assign(section.querySelector("h2"), { tabIndex: -1 }).focus();
  }
  const row = ({ name, version, created_at, note }) =>
    element(
      "li",
      { class: "model-row" },
      element("a", { href: address("model", name) }, element("bdi", {}, name)),
      element("span", { class: "hint" }, [`version ${version}`, moment(created_at), note].filter(Boolean).join(" · ")),
      element("a", { class: "hint", href: `#jobs?${new URLSearchParams({ model: name })}`, "aria-label": `Jobs of ${name}` }, "Jobs"),
      version > 1 && element("a", { class: "hint", href: address("compare", `model:${name}@${version}`), "aria-label": `Compare versions of ${name}` }, "Compare versions"),
      button("Delete", () => remove(name), { class: "link danger hint", "aria-label": `Delete ${name}`, onError }),
    );
  const newestFirst = models.toSorted((a, b) => new Date(b.created_at) - new Date(a.created_at));
  const rows = newestFirst.map(row);
  const search = models.length > FEW_MODELS && element("input", { type: "search", "aria-label": "Find a model", placeholder: `Find among ${count(models.length, "model")}` });
  if (search) {
    search.addEventListener("input", () => {
      rows.forEach((node, index) => (node.hidden = !newestFirst[index].name.toLowerCase().includes(search.value.trim().toLowerCase())));
    });
  }
  section.replaceChildren(
    element("div", { class: "row heading" }, element("h2", {}, "Your team's models"), search),
    models.length ? element("ul", { class: "plain models" }, rows) : element("p", { class: "hint" }, "None yet. A model that you save appears here, for everyone in your team."),
  );
  section.hidden = false;
}

function showProblem(notices, { message, errors = [], warnings = [] }) {
  const faults = errors.length ? errors.slice(0, MOST_FAULTS) : [{ message }];
  if (errors.length > MOST_FAULTS) faults.push({ message: `There are ${errors.length - MOST_FAULTS} more errors.` });
  notices.replaceChildren(
    ...faults.map(({ field, message }) => element("li", { class: "notice bad" }, field && element("code", {}, field), message)),
    ...warnings.map((text) => element("li", { class: "notice" }, `Warning: ${text}`)),
  );
  notices.scrollIntoView({ block: "nearest" });
}
