// Saves the draft. Where someone else has saved first, the two sets of edits are joined.

import { button, element, field } from "../../dom.js";
import { count, moment } from "../../format.js";
import { finishTyping, openDialog, textOf } from "../controls.js";
import { draft } from "../draft.js";
import { typingDone } from "../grids/typing.js";
import { changesOf, isEqual, merged } from "./merge.js";
import { faultList, fetchVersion, saveDraft, unlessGone } from "./versions.js";

const MOST_CHANGES = 50;

const valueText = (value) => (value === undefined ? "(none)" : textOf(value).slice(0, 300));

export function openSaveDialog(bench) {
  finishTyping();
  if (!bench.attempt(() => {})) return;
  const name = element("input", { type: "text", autocomplete: "off", value: draft.saved?.name ?? draft.title });
  const note = element("input", { type: "text", autocomplete: "off", placeholder: "What changed, and why" });
  const outcome = element("div", { role: "alert" });
  const onError = (problem) => outcome.replaceChildren(...faultList(problem));
  const save = button("Save", () => saveAs(name.value.trim()), { class: "primary", onError });
  const dialog = openDialog(
    "Save the model",
    field("Name", name),
    field("Note on this version", note),
    outcome,
    element("div", { class: "row" }, save, button("Cancel", () => dialog.close())),
  );
  for (const input of [name, note]) input.addEventListener("keydown", (event) => event.key === "Enter" && !event.isComposing && (event.preventDefault(), save.click()));
  name.addEventListener("input", () => show());
  (draft.saved ? note : name).focus();

  function show(...content) {
    outcome.replaceChildren(...content);
    save.hidden = content.length > 0;
    outcome.querySelector("input, button")?.focus();
  }

  async function saveAs(title, latest = title === draft.saved?.name ? draft.saved.version : null) {
    // In an address, one or two dots would name a folder.
    if (/^\.{0,2}$/.test(title)) throw new Error("Give the model a name.");
    await typingDone();
    show();
    try {
      const { version, warnings } = await saveDraft(title, latest, note.value.trim());
      dialog.close();
      bench.announce([`Saved as version ${version} of ${title}.`, ...warnings.filter((text) => !draft.warnings.includes(text)).slice(0, 2)].join(" "));
    } catch (problem) {
      if (![404, 412].includes(problem.status)) throw problem;
      await offerWaysOn(title);
    }
  }

  async function offerWaysOn(title) {
    const theirs = await fetchVersion(title).catch(unlessGone);
    const notice = (text) => element("p", { class: "notice" }, text);
    const ways = (...buttons) => element("div", { class: "row" }, buttons);
    if (!theirs) return show(notice(`${title} has been deleted meanwhile.`), ways(button("Save it anew", () => saveAs(title, null), { onError })));
    const over = (label) => button(label, () => saveAs(title, theirs.version), { onError });
    const about = [moment(theirs.created_at), theirs.note].filter(Boolean).join(": ");
    const base = title === draft.saved?.name && (await fetchVersion(title, draft.saved.version).catch(unlessGone));
    if (!base) {
      return show(notice(`Your team already has ${title}, at version ${theirs.version} (${about}). Choose another name, or add to its versions.`), ways(over(`Save as version ${theirs.version + 1}`)));
    }
    const clashes = [];
    merged(base.model, draft.model, theirs.model, (clash) => void clashes.push(clash));
    const choices = new Map(clashes.map((clash, at) => [JSON.stringify(clash.path), clashChoice(clash, at)]));
    function join() {
      const open = [...choices.values()].find((each) => !each.querySelector(":checked"));
      if (open) return open.querySelector("input").reportValidity();
      const model = merged(base.model, draft.model, theirs.model, (clash) => clash[choices.get(JSON.stringify(clash.path)).querySelector(":checked").value]);
      draft.rebase({ name: title, version: theirs.version }, theirs.model, isEqual(model, theirs.model) ? theirs.model : model);
      if (draft.changed) return saveAs(title);
      dialog.close();
      bench.announce(`Version ${theirs.version} already has all of it.`);
    }
    show(
      notice(`Version ${theirs.version} (${about}) is later than version ${base.version}, which you started from. Nothing has been saved yet.`),
      changeList(changesOf(base.model, theirs.model)),
      ...unitDoubt(base.model, draft.model, theirs.model).map(notice),
      ...choices.values(),
      ways(button("Merge and save", join, { class: "primary", onError }), over("Save without their changes")),
    );
  }
}

/** A bare number that one person wrote would be read in the unit that the other chose. */
function unitDoubt(...models) {
  const [base, mine, theirs] = models.map((model) => model.time_unit);
  if (mine === theirs) return [];
  const who = mine === base ? "They" : theirs === base ? "You" : "You both";
  return [`${who} changed the time unit. A merge converts nothing: every time and rate with no unit of its own, whoever wrote it, is then read in the merged model's unit.`];
}

function changeList(changes) {
  const item = ({ path, before, after }) => element("li", {}, element("code", {}, path.join(".")), ` ${valueText(before)} → ${valueText(after)}`);
  return element(
    "details",
    changes.length > 5 ? {} : { open: "" },
    element("summary", {}, `They made ${count(changes.length, "change")}${changes.length > MOST_CHANGES ? `; the first ${MOST_CHANGES}` : ""}`),
    element("ul", {}, changes.slice(0, MOST_CHANGES).map(item)),
  );
}

function clashChoice(clash, at) {
  const option = (side, title) => element("label", {}, element("input", { type: "radio", name: `clash-${at}`, value: side, required: "" }), `${title}: ${valueText(clash[side])}`);
  return element("fieldset", {}, element("legend", {}, "You both changed ", element("code", {}, clash.path.join("."))), option("mine", "Mine"), option("theirs", "Theirs"));
}
