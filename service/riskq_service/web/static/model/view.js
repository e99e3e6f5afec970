// The model view: the draft as a tree, as grids and as YAML. `#model/NAME/VERSION` opens a saved model,
// and `#model?tab=Actions` that tab of grids.

import { onRecovery } from "../connection.js";
import { address, element, stylesheet } from "../dom.js";
import { Bench } from "./bench.js";
import { finishTyping, isBeingTyped } from "./controls.js";
import { draft } from "./draft.js";
import { actionTables } from "./grids/action-tables.js";
import { failureTable } from "./grids/failure-table.js";
import { gridPane } from "./grids/pane.js";
import { panelTables } from "./grids/panel-tables.js";
import { settingTables } from "./grids/setting-tables.js";
import { header } from "./header.js";
import { nodeOfError } from "./live.js";
import { notices } from "./notices.js";
import { keysOf } from "./paths.js";
import { openSaveDialog } from "./saving/dialog.js";
import { fetchVersion, openVersion, unlessGone } from "./saving/versions.js";
import { structureOf } from "./structure.js";
import { summary } from "./summary.js";
import { Tabs } from "./tabs.js";
import { treePane } from "./tree/pane.js";
import { loadWords } from "./words.js";
import { yamlPane } from "./yaml.js";

const styles = Promise.all(["model.css", "tree/tree.css", "grids/grids.css"].map((file) => stylesheet(new URL(file, import.meta.url))));

export async function open(container, { parts: [name, version], query }) {
  if (name) {
    // The open draft is not lost with a model that a colleague deletes.
    const isOpen = draft.saved?.name === name && String(draft.saved.version) === version;
    const stored = await (isOpen ? fetchVersion(name, version).catch(unlessGone) : fetchVersion(name, version));
    if (!container.isConnected) return;
    if (!stored) draft.markDeleted(name);
    else if (draft.saved?.name !== stored.name || draft.saved.version !== stored.version) openVersion(stored);
  }
  await styles;
  if (container.isConnected) return new ModelView(container, query.get("tab"));
}

class ModelView {
  #container;
  #firstTab;
  #bench;
  #parts;
  #tabs;
  #opening;
  #listening = new AbortController();
  #endings = [draft.subscribe(() => this.#changed()), onRecovery(() => this.#loadWords())];

  constructor(container, firstTab) {
    [this.#container, this.#firstTab] = [container, firstTab];
    container.className = "bench";
    const { signal } = this.#listening;
    addEventListener("keydown", (event) => this.#shortcut(event), { signal });
    addEventListener("beforeunload", finishTyping, { signal, capture: true });
    this.#changed();
    this.#loadWords();
  }

  close() {
    this.#listening.abort();
    for (const end of this.#endings) end();
    finishTyping();
    this.#bench.close();
  }

  /** Nothing of another model stays: neither its figures nor what was selected. */
  #build() {
    this.#opening = draft.opening;
    this.#bench?.close();
    const bench = (this.#bench = new Bench(() => this.#update()));
    const [tree, yaml] = [treePane(bench), yamlPane(bench)];
    const grids = [
      ["Failure data", gridPane(bench, [failureTable])],
      ["Opinions", gridPane(bench, panelTables)],
      ["Actions", gridPane(bench, actionTables)],
      ["Settings", gridPane(bench, settingTables)],
    ];
    const isTextOnly = draft.unparsed !== null || (!draft.model.tree && keysOf(draft.model).length > 0);
    const tabs = (this.#tabs = new Tabs([["Tree", tree], ...grids, ["YAML", yaml]], isTextOnly ? yaml : (new Map(grids).get(this.#firstTab) ?? tree)));
    function goTo(error) {
      const node = nodeOfError(error);
      const pane = error.path[0] === "tree" && structureOf(draft.model).has(node) ? tree : (grids.find(([, each]) => each.holds(error))?.[1] ?? yaml);
      tabs.show(pane);
      pane.goTo(pane === tree ? node : error);
    }
    this.#parts = [header(bench), notices(bench), summary(bench.live, goTo)];
    this.#container.replaceChildren(...this.#parts.map(({ root }) => root), element("div", { class: "bench-body" }, tabs.list, tabs.panels), bench.status);
  }

  #changed() {
    if (this.#opening !== draft.opening) this.#build();
    // A reload must come back to the edits, and a link that is passed on must name what was seen.
    const { saved } = draft;
    const place = saved && !draft.changed && draft.unparsed === null ? address("model", saved.name, saved.version) : "#model";
    if (location.hash.startsWith("#model") && location.hash !== place) history.replaceState(null, "", place);
    this.#bench.live.refresh();
    this.#update();
  }

  #update() {
    this.#container.classList.toggle("stale", !this.#bench.live.isCurrent);
    for (const part of this.#parts) part.update();
    this.#tabs.update();
  }

  async #loadWords() {
    // The banner tells of an outage, and they are asked for again after it.
    await loadWords().catch(() => {});
    if (!this.#listening.signal.aborted) this.#update();
  }

  #shortcut(event) {
    if (!(event.ctrlKey || event.metaKey) || event.altKey || document.querySelector("dialog[open]")) return;
    const [key, { target }] = [event.key.toLowerCase(), event];
    const hasOwnUndo = target.matches("textarea") || isBeingTyped(target) || (target.matches(".draft-text") && target.value !== "");
    if (key === "s") openSaveDialog(this.#bench);
    else if (hasOwnUndo || !["z", "y"].includes(key)) return;
    else {
      draft[key === "y" || event.shiftKey ? "redo" : "undo"]();
      this.#bench.announce("");
    }
    event.preventDefault();
  }
}
