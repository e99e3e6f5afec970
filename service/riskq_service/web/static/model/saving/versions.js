// The saved versions of a model: reading, writing and listing them.

import { request, requestJson } from "../../api.js";
import { address, button, element } from "../../dom.js";
import { moment } from "../../format.js";
import { menu } from "../controls.js";
import { draft } from "../draft.js";
import { newKey } from "../shelf.js";

const MOST_LISTED = 30;

const pathOf = (name) => `v1/models/${encodeURIComponent(name)}`;

export const unlessGone = (problem) => (problem.status === 404 ? null : Promise.reject(problem));

/** By default the latest. */
export const fetchVersion = (name, version) => requestJson(`${pathOf(name)}${version ? `?version=${encodeURIComponent(version)}` : ""}`);

export function openVersion({ name, version, model, warnings }) {
  draft.open(model, { saved: { name, version }, warnings, question: { doubts: warnings } });
}

/** The doubts from reading a model's files stay with it until someone has checked them. */
export function withDoubts(model) {
  const doubts = draft.warnings.filter((text) => draft.question?.doubts?.includes(text));
  return doubts.length ? { ...model, reading_warnings: doubts } : model;
}

/** Asks first, and says whether the model was deleted. */
export async function deleteModel(name) {
  if (!confirm(`Delete "${name}" with all its versions, for your whole team and for good? Its jobs keep their copies.`)) return false;
  await request(pathOf(name), { method: "DELETE" }).catch(unlessGone);
  draft.markDeleted(name);
  return true;
}

let attempt = {};

/** Saves the draft as the version after `latest`, or with no `latest` as a new model. Otherwise the status is 412. */
export async function saveDraft(name, latest, note) {
  const { model, opening } = draft;
  const body = JSON.stringify(withDoubts(model));
  // The key outlives a lost reply, so that saving again makes no second version.
  if (attempt.body !== body || attempt.name !== name) attempt = { body, name, key: newKey() };
  const guard = latest ? { "If-Match": `"${latest}"` } : { "If-None-Match": "*" };
  const headers = { ...guard, "Content-Type": "application/json", "Idempotency-Key": attempt.key };
  const saved = await requestJson(`${pathOf(name)}${note ? `?${new URLSearchParams({ note })}` : ""}`, { method: "PUT", body, headers, seconds: 60 });
  attempt = {};
  if (opening === draft.opening) draft.markSaved({ name: saved.name, version: saved.version }, model);
  return saved;
}

export function faultList({ message, errors = [] }) {
  const faults = errors.length ? errors.slice(0, MOST_LISTED) : [{ message }];
  return faults.map(({ field, message }) => element("p", { class: "notice bad" }, field && element("code", {}, `${field}: `), message));
}

export function versionMenu(bench) {
  const list = element("ul");
  const root = menu(element("summary", { class: "button" }, "Versions"), list, { class: "bench-menu versions" });
  const onError = ({ message }) => bench.refuse(message);

  function item({ name, version, created_at, note }, at, all) {
    const sides = [all[at + 1]?.version, version].map((each) => `model:${name}@${each}`);
    return element(
      "li",
      {},
      button(`Open version ${version}`, async () => openVersion(await fetchVersion(name, version)), { class: "link", onError }),
      all[at + 1] && element("a", { href: address("compare", ...sides), "aria-label": `What changed in version ${version}` }, "What changed"),
      element("span", { class: "hint" }, [moment(created_at), note].filter(Boolean).join(" · ")),
    );
  }

  root.addEventListener("toggle", () => {
    if (!root.open) return;
    requestJson(`${pathOf(draft.saved.name)}/versions`).then(({ versions }) => list.replaceChildren(...versions.map(item)), onError);
  });
  return root;
}
