// Between whole jobs and the draft, which holds a model and the questions that were put to it.

import { analysis, questionOf } from "./analyses.js";
import { jobPath, requestJson } from "./api.js";
import { mapOf } from "./mappings.js";
import { draft } from "./model/draft.js";
import { isMap, same } from "./model/paths.js";
import { labelOf, structureOf } from "./model/structure.js";

const entriesWhere = (mapping, test) => mapOf(Object.entries(mapping).filter(([key]) => test(key)));

/** A job's model, the rest of its input, and the model's sections which that rest changes. */
export async function split(job) {
  const input = job.input ?? {};
  const { model_sections } = await questionOf(job.analysis).catch(() => ({ model_sections: Object.keys(input) }));
  const key = !model_sections.length && (await innerJobKey(job));
  if (key) {
    const { model: own = job.model, ...inner } = input[key];
    const parts = await split({ ...inner, model: own });
    return { ...parts, input: { ...input, [key]: { ...inner, input: parts.input } } };
  }
  const describes = (section) => model_sections.includes(section);
  if (!job.model) return { model: entriesWhere(input, describes), input: entriesWhere(input, (key) => !describes(key)), changed: [] };
  return { model: job.model, input, changed: Object.keys(input).filter(describes) };
}

async function innerJobKey({ analysis: name, input = {} }) {
  const { input_schema } = await analysis(name).catch(() => ({}));
  return Object.keys(input).find((key) => input_schema?.properties?.[key]?.["x-kind"] === "job" && isMap(input[key]));
}

export const modelPath = ({ saved, version }) => `v1/models/${encodeURIComponent(saved)}${version ? `?version=${version}` : ""}`;

/** The version that a job's status names, as `{name, version}`, if it is still there and is `model`. */
export async function savedAs(status, model) {
  const stored = status?.model && (await requestJson(modelPath(status.model)).catch(() => null));
  return stored && same(stored.model, model) ? { name: stored.name, version: stored.version } : null;
}

/** Makes a job's model the draft, and the rest its question. A stored job has a `status`. */
export async function openJob(job, { status, title = job.analysis } = {}) {
  if (job.model?.saved) {
    const { name, version, model } = await requestJson(modelPath(job.model));
    [job, status] = [{ ...job, model }, { model: { saved: name, version } }];
  }
  const { model, input, changed } = await split(job);
  // Coming back from a report must not cost the draft its name, its undo and its other questions.
  if (status && draft.unparsed === null && same(model, draft.model)) return noteQuestion(job.analysis, input, job.tags);
  const saved = await savedAs(status, model);
  const doubts = job.reading_warnings ?? [];
  const note = `The job also sets ${changed.join(", ")}. That is part of its question, and the model is shown without it.`;
  draft.open(model, {
    saved,
    title: saved?.name ?? (job.name || title),
    question: { analysis: job.analysis, input, tags: job.tags, doubts },
    warnings: changed.length ? [...doubts, note] : doubts,
  });
}

export async function openStoredJob(id) {
  const [job, status] = await Promise.all([requestJson(jobPath(id, "input")), requestJson(jobPath(id))]);
  await openJob(job, { status });
}

/** The input that was last put to each analysis. */
export function askedInputs() {
  const { analysis: name, input, earlier } = draft.question ?? {};
  return { ...earlier, ...(name && { [name]: input }) };
}

export function noteQuestion(name, input, tags) {
  const earlier = entriesWhere(askedInputs(), (key) => key !== name);
  draft.note({ question: { ...draft.question, analysis: name, input, tags, earlier } });
}

/** What the draft's jobs are called: its title, or else its top event. */
export function draftName() {
  const [top] = structureOf(draft.model).tops;
  return draft.title || (top && (labelOf(draft.model, top) || top).slice(0, 200)) || undefined;
}

/** What a job says of the draft: the saved version where it is just that, and else the model. */
export function draftInJob() {
  if (draft.saved && !draft.changed) return { model: { saved: draft.saved.name, version: draft.saved.version } };
  const doubts = draft.question?.doubts?.filter((doubt) => draft.warnings.includes(doubt));
  return { model: draft.model, ...(doubts?.length && { reading_warnings: doubts }) };
}
