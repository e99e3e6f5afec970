// What the person should know of the draft: doubts in reading its files, and edits that were set aside.

import { button, element } from "../dom.js";
import { count, moment } from "../format.js";
import { draft } from "./draft.js";

export function notices(bench) {
  const unkept = element("p", { class: "notice bad" }, "This browser does not keep your edits across a reload. Save or download the model.");
  const doubts = element("details", { class: "notice" });
  const aside = element("details", { class: "notice" });
  let shown;

  function update() {
    unkept.hidden = draft.isKept;
    if (shown === draft.warnings) return;
    shown = draft.warnings;
    doubts.hidden = !shown.length;
    doubts.open = shown.length < 3;
    doubts.replaceChildren(
      element("summary", {}, `${count(shown.length, "warning")} from reading this model`),
      element("ul", {}, shown.map((text) => element("li", {}, text))),
      button("I have checked these", () => draft.note({ warnings: [] }), { class: "link" }),
    );
  }

  async function listOthers() {
    const others = await draft.others();
    const item = (record) => {
      const title = record.title || "Untitled model";
      const discard = () => confirm(`Discard the unsaved edits to ${title}?`) && draft.discard(record).then(listOthers);
      const onError = ({ message }) => bench.refuse(message);
      return element(
        "li",
        {},
        [element("bdi", {}, title), `, ${moment(record.time)} `],
        button("Open", () => draft.resume(record), { class: "link", "aria-label": `Open the edits to ${title}` }),
        " ",
        button("Discard", discard, { class: "link", "aria-label": `Discard the edits to ${title}`, onError }),
      );
    };
    aside.hidden = !others.length;
    aside.replaceChildren(element("summary", {}, `This browser has ${count(others.length, "other draft")} with unsaved edits`), element("ul", {}, others.map(item)));
  }

  aside.hidden = true;
  listOthers();
  return { root: element("div", { class: "bench-notices" }, unkept, doubts, aside), update };
}
