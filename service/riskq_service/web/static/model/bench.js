// What the parts of the model view share: making an edit, and telling the person what came of it.

import { element } from "../dom.js";
import { draft } from "./draft.js";
import { Live } from "./live.js";
import { Refusal } from "./paths.js";

const SHOWN_MS = 10_000;

export class Bench {
  live;
  status = element("p", { class: "bench-status", role: "status" });
  #timer;

  /** `onFigures` is called when the errors or the figures change. */
  constructor(onFigures) {
    this.live = new Live(onFigures);
  }

  /** Applies `change(model, note)` as one step to undo, and says whether it did. `note` takes a sentence on a side effect. */
  edit(change, sentence = "") {
    const notes = new Set();
    return this.attempt(() => {
      draft.edit((model) => change(model, (note) => notes.add(note)));
      this.announce([sentence, ...notes].join(" ").trim());
    });
  }

  /** Runs an `action` that changes the draft or throws a Refusal. */
  attempt(action) {
    try {
      if (draft.unparsed !== null) throw new Refusal("The YAML has edits that are not read yet. Mend or discard them first.");
      action();
      return true;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.refuse(error.message);
      return false;
    }
  }

  announce(text, isBad = false) {
    clearTimeout(this.#timer);
    this.status.textContent = text;
    this.status.classList.toggle("bad", isBad);
    if (text) this.#timer = setTimeout(() => this.announce(""), SHOWN_MS + 40 * text.length);
  }

  refuse(text) {
    this.announce(text, true);
  }

  close() {
    clearTimeout(this.#timer);
    this.live.close();
  }
}
