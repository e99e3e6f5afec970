// The one store of the model that is being edited.

import { parseJson } from "../mappings.js";
import { newKey, recall, remember, shelve, shelved, unshelve } from "./shelf.js";

const MOST_UNDONE = 200;

class Draft {
  /** Plain JSON sections. Never change them in place: pass a function to `edit`. */
  model = {};
  /** The {analysis, input} that came with the model, or null. */
  question = null;
  /** The {name, version} that the model was opened from or last saved as, or null. */
  saved = null;
  title = "";
  /** What had to be assumed in reading the model's files. */
  warnings = [];
  /** Text of the YAML view that does not parse yet, or null. */
  unparsed = null;
  /** False where the browser has refused to store the draft. */
  isKept = true;
  /** Goes up whenever another model is opened. */
  opening = 0;

  #clean = this.model;
  #past = [];
  #future = [];
  #listeners = new Set();
  #key = newKey();
  #stamp = newKey();
  #inherited;
  #writes = Promise.resolve();
  #waiting = null;
  #unwritten = new Set();
  #forks = new Map();

  constructor(record) {
    if (record) this.#take(record);
    addEventListener("beforeunload", (event) => {
      const isAtRisk = !this.isKept || [...this.#unwritten].some(({ inSession }) => !inSession);
      if (this.#hasEdits && isAtRisk) event.preventDefault();
    });
  }

  /** Whether the model has been edited since it was opened or saved. */
  get changed() {
    return this.model !== this.#clean;
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get canRedo() {
    return this.#future.length > 0;
  }

  /** Starts on another model. Unsaved edits are set aside, and the model view offers them back. */
  open(model, { saved = null, title = "", question = null, warnings = [] } = {}) {
    const text = JSON.stringify({ model, question, saved, title: title || saved?.name || "", warnings });
    this.resume({ key: newKey(), text });
  }

  /** Takes up one of `others()`. */
  resume(record) {
    this.#take(record);
    this.#settle();
    this.#writes = this.#writes.then(() => unshelve(({ key, edited }) => !edited && key !== this.#key)).catch(() => {});
  }

  /**
   * Replaces the model with `change(model)`, as one step to undo. The questions are no part of a step, since
   * their forms are filled in meanwhile. Where they must follow it, `follow` has a function for each way.
   */
  edit(change, follow = null) {
    const model = change(this.model);
    if (model === this.model) return;
    // Text that has now been read is no step of its own, or Undo would only read it again.
    this.#past = [...this.#past.slice(1 - MOST_UNDONE), { model: this.model, unparsed: null, follow }];
    this.#future = [];
    Object.assign(this, { model, unparsed: null });
    if (follow) this.question = follow.redo(this.question);
    this.#settle();
  }

  undo() {
    this.#travel(this.#past, this.#future, "undo");
  }

  redo() {
    this.#travel(this.#future, this.#past, "redo");
  }

  /** Records that `model` is now this saved version. Edits made since it was sent stay unsaved. */
  markSaved(saved, model) {
    Object.assign(this, { saved, title: saved.name });
    this.#clean = model;
    this.#settle();
  }

  /** Records that the saved model of this name is gone. If it is the open one, the draft is now its only copy. */
  markDeleted(name) {
    if (this.saved?.name !== name) return;
    [this.saved, this.#clean] = [null, null];
    this.#settle();
  }

  /** Goes on from a later saved version. Undo ends here, since it would take back that version's changes too. */
  rebase(saved, savedModel, model) {
    Object.assign(this, { saved, model });
    [this.#clean, this.#past, this.#future] = [savedModel, [], []];
    this.#settle();
  }

  /** Changes `unparsed` or `warnings`, which are no part of the model. */
  note(fields) {
    Object.assign(this, fields);
    this.#settle();
  }

  /** Calls `listener` after each change, until the returned function is called. */
  subscribe(listener) {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** The drafts with unsaved edits that were set aside, or that other tabs hold: {key, title, time}. */
  async others() {
    await this.#writes;
    return (await shelved().catch(() => [])).filter(({ key, edited }) => edited && key !== this.#key);
  }

  discard(record) {
    return unshelve(({ key }) => key === record.key);
  }

  get #hasEdits() {
    return this.changed || this.unparsed !== null;
  }

  #travel(from, to, way) {
    if (!from.length) return;
    const { model, unparsed, follow } = from.pop();
    to.push({ model: this.model, unparsed: this.unparsed, follow });
    Object.assign(this, { model, unparsed });
    if (follow) this.question = follow[way](this.question);
    this.#settle();
  }

  #take({ key, stamp, text, changed }) {
    Object.assign(this, { unparsed: null }, parseJson(text));
    this.#clean = changed ? null : this.model;
    this.opening++;
    [this.#key, this.#inherited, this.#waiting, this.#past, this.#future] = [key, stamp, null, [], []];
    // A tab that took this draft from the shelf must notice when this one writes it again.
    this.#stamp = newKey();
  }

  #settle() {
    this.#store();
    this.#tell();
  }

  #tell() {
    for (const listener of [...this.#listeners]) listener(this);
  }

  #store() {
    const { model, question, unparsed, saved, title, warnings, changed } = this;
    const text = JSON.stringify({ model, question, unparsed, saved, title, warnings });
    const own = [this.#inherited, this.#stamp];
    this.#stamp = newKey();
    const record = { key: this.#key, stamp: this.#stamp, time: Date.now(), title, changed, edited: this.#hasEdits, text };
    const inSession = remember(record);
    // Only the latest state waits its turn, so that quick edits leave no backlog for a closing tab to lose.
    if (this.#waiting?.record.key === record.key) return void Object.assign(this.#waiting, { record, inSession });
    const entry = (this.#waiting = { record, inSession });
    this.#unwritten.add(entry);
    this.#writes = this.#writes.then(async () => {
      if (this.#waiting === entry) this.#waiting = null;
      const isKept = await this.#write(entry.record, own).then(() => true, () => entry.inSession);
      this.#unwritten.delete(entry);
      if (isKept === this.isKept) return;
      this.isKept = isKept;
      this.#tell();
    });
  }

  /** Where another tab has edited the same draft, this one goes on under a key of its own. */
  async #write(record, own) {
    const isCurrent = () => record.key === this.#key;
    record.key = this.#forks.get(record.key) ?? record.key;
    if (await shelve(record, own)) return;
    const fork = { ...record, key: newKey() };
    this.#forks.set(record.key, fork.key);
    if (isCurrent()) this.#key = fork.key;
    await shelve(fork, own);
    if (fork.stamp === this.#stamp) remember(fork);
  }
}

export const draft = new Draft(await recall());
