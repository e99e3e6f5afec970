// The strip over the tabs: the draft's headline figures, or else what keeps it from having any.

import { button, element, setText } from "../dom.js";
import { basisText, count, measureText, number, title } from "../format.js";
import { choice, menu, showChoice } from "./controls.js";
import { draft } from "./draft.js";
import { own, same } from "./paths.js";
import { structureOf } from "./structure.js";

const MEASURES = ["probability", "belief", "mean_unavailability", "frequency", "mttf"];
const TITLES = { mean_unavailability: "Mean unavailability (PFDavg)", mttf: "MTTF" };
const MOST_LISTED = 50;

/** `goTo(error)` shows the place of an error. */
export function summary(live, goTo) {
  const top = choice({ "aria-label": "Top gate of the figures" }, (id) => (live.top = id));
  const measures = element("dl", { class: "measures" });
  const state = element("span", { class: "muted", role: "status" });
  const retry = button("Try again", () => live.retry(), { class: "link" });
  const tally = element("summary", { class: "button" });
  const list = element("ul");
  const faults = menu(tally, list, { class: "bench-menu faults" });
  let listed;

  function errorItem(error) {
    const go = () => ((faults.open = false), goTo(error));
    return element("li", { class: "notice bad" }, error.path.length > 0 && button(error.path.join("."), go, { class: "link" }), " ", error.message);
  }

  function update() {
    const { errors, warnings, hindrance, result } = live;
    const { tops } = structureOf(draft.model);
    top.hidden = tops.length < 2;
    if (!top.hidden) showChoice(top, tops.map((id) => [id, id]), live.top);
    measures.replaceChildren(...MEASURES.filter((key) => own(result?.measures, key)).map((key) => measureItem(key, live)));
    setText(state, hindrance || stateOf(live));
    retry.hidden = !hindrance || !live.isSettled;
    faults.hidden = !errors.length && !warnings.length;
    if (same(listed, [errors, warnings])) return;
    listed = [errors, warnings];
    setText(tally, [errors.length && count(errors.length, "error"), warnings.length && count(warnings.length, "warning")].filter(Boolean).join(", "));
    tally.classList.toggle("bad", errors.length > 0);
    list.replaceChildren(...errors.slice(0, MOST_LISTED).map(errorItem), ...warnings.slice(0, MOST_LISTED).map((text) => element("li", { class: "notice" }, text)));
  }

  return { root: element("section", { class: "bench-summary", "aria-label": "Figures" }, top, measures, state, retry, faults), update };
}

function measureItem(key, { result: { measures, mission_time: time }, solved }) {
  const measure = measures[key];
  // Under repair, having failed by a time is far more likely than being down at it.
  const relation = solved.analysis === "dynamic-fta" ? "of a failure within" : "at";
  const when = key === "probability" && typeof time === "number" ? ` ${relation} ${missionText(solved.model, time, measures)}` : "";
  return element(
    "div",
    { "data-measure": key },
    element("dt", {}, (own(TITLES, key) ?? title(key)) + when),
    element("dd", { class: "figure" }, measureText(measure), measure.basis !== "exact" && element("span", { class: "hint" }, ` ${basisText(measure)}`)),
  );
}

/** The mission time as the model states it. With no unit anywhere, it is in the person's own. */
function missionText({ mission_time: written, time_unit: stated }, time, measures) {
  const unit = stated ?? Object.values(measures).find((measure) => measure.unit)?.unit.replace("1/", "");
  const text = typeof written === "string" ? written : unit ? `${number(time)} ${unit}` : `time ${number(time)}`;
  return text.replace(/^(1 \w{3,})s$/, "$1");
}

function stateOf({ isSettled, result, errors, analysis }) {
  if (draft.unparsed !== null) return "The latest edits to the YAML are not read yet.";
  if (!isSettled) return "Calculating…";
  if (result) return result.method === "structural" ? "Give the events their data, and the figures appear." : `Up to date, by ${analysis}`;
  return errors.length ? "The figures appear once the model is complete and has no error." : "The figures of a fault tree appear here.";
}
