// Makes uploaded files the draft, whether they hold a job or only a model.

import { posting, requestJson } from "./api.js";
import { openJob } from "./asking.js";
import { draft } from "./model/draft.js";
import { isMap } from "./model/paths.js";
import { formOf } from "./upload.js";

export async function openFiles(files) {
  const texts = files.filter(({ name }) => /\.(ya?ml|json)$/i.test(name));
  const title = (texts[0] ?? files[0]).name.replace(/\.[^.]*$/, "");
  try {
    await openJob((await requestJson("v1/convert", formOf(files))).job, { title });
  } catch (problem) {
    const written = texts.length === 1 && (await sectionsIn(texts[0]));
    if (!written || "analysis" in written) throw problem;
    const { model, warnings } = await readModel(files, written);
    draft.open(model, { title, warnings, question: { doubts: warnings } });
  }
}

async function sectionsIn(file) {
  const sections = await requestJson("v1/drafts/text?format=json", posting(await file.text())).catch(() => ({}));
  return Object.keys(sections).length ? sections : null;
}

/** A model with errors can be downloaded, so it must open again, to be finished. */
async function readModel(files, { reading_warnings: warnings = [], ...model }) {
  try {
    return await requestJson("v1/convert?to=json", formOf(files));
  } catch (problem) {
    if (problem.status !== 422 || files.length > 1 || !Object.values(model).some(isMap)) throw problem;
    return { model, warnings };
  }
}
