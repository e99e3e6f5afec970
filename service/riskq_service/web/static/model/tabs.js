// Tabs, of which only the one in view is kept up to date.

import { element } from "../dom.js";

export class Tabs {
  list = element("div", { class: "tabs", role: "tablist", "aria-label": "Views of the model" });
  panels = element("div");
  #tabs = new Map();
  #shown;

  /** `titled` has `[title, pane]`. A pane has `root` and `update()`. */
  constructor(titled, first) {
    const panes = titled.map(([, pane]) => pane);
    titled.forEach(([title, pane], at) => {
      const tab = element("button", { type: "button", role: "tab", id: `bench-tab-${at}`, "aria-controls": `bench-pane-${at}` }, title);
      tab.addEventListener("click", () => this.show(pane));
      tab.addEventListener("keydown", (event) => {
        const to = { ArrowLeft: at - 1, ArrowRight: (at + 1) % panes.length, Home: 0, End: -1 }[event.key];
        if (to === undefined) return;
        event.preventDefault();
        this.show(panes.at(to));
        this.#tabs.get(panes.at(to)).focus();
      });
      Object.assign(pane.root, { id: `bench-pane-${at}`, role: "tabpanel" }).setAttribute("aria-labelledby", tab.id);
      this.#tabs.set(pane, tab);
      this.list.append(tab);
      this.panels.append(pane.root);
    });
    this.#choose(first);
  }

  show(pane) {
    this.#choose(pane);
    this.update();
  }

  update() {
    this.#shown.update();
  }

  #choose(chosen) {
    this.#shown = chosen;
    for (const [pane, tab] of this.#tabs) {
      pane.root.hidden = pane !== chosen;
      Object.assign(tab, { ariaSelected: String(pane === chosen), tabIndex: pane === chosen ? 0 : -1 });
    }
  }
}
