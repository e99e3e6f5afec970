// Controls that show a value of the model and change it.

import { element } from "../dom.js";

const shown = new WeakMap();

export const isBeingTyped = (input) => input === document.activeElement && shown.has(input) && input.value !== shown.get(input);

/** Shows `text`, unless the person is in the middle of typing there. */
export function showText(input, text) {
  if (isBeingTyped(input)) return;
  // An input drops line breaks, and that must not count as an edit.
  const line = text.replace(/[\r\n]+/g, " ");
  if (input.value !== line) input.value = line;
  shown.set(input, line);
}

/** An input that calls `commit` with its text on Enter or on leaving it. Escape takes the typing back. */
export function textInput(attributes, commit) {
  const input = element("input", { type: "text", autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...attributes });
  shown.set(input, "");
  function finish() {
    if (input.value === shown.get(input)) return;
    shown.set(input, input.value);
    commit(input.value.trim());
  }
  input.addEventListener("change", finish);
  input.addEventListener("blur", finish);
  input.addEventListener("keydown", (event) => {
    if (event.isComposing) return;
    if (event.key === "Enter") finish();
    if (event.key !== "Escape" || !isBeingTyped(input)) return;
    input.value = shown.get(input);
    event.stopPropagation();
  });
  return input;
}

export function choice(attributes, commit) {
  const select = element("select", attributes);
  select.addEventListener("change", () => commit(select.value));
  return select;
}

/** `options` are `[value, text]`. A value that is none of them is shown as it is. */
export function showChoice(select, options, value) {
  const all = options.some(([each]) => each === value) ? options : [[value, value], ...options];
  const key = JSON.stringify(all);
  if (select.dataset.options !== key) select.replaceChildren(...all.map(([each, text]) => new Option(text, each)));
  select.dataset.options = key;
  select.value = value;
}

/** A value as one would type it. Numbers keep every digit. */
export function textOf(value) {
  if (value === undefined || value === null) return "";
  if (typeof value === "number") return value && Math.abs(value) < 1e-3 ? value.toExponential() : String(value);
  if (Array.isArray(value)) return `[${value.map(textOf).join(", ")}]`;
  if (typeof value !== "object") return String(value);
  return `{${Object.entries(value).map(([key, item]) => `${key}: ${textOf(item)}`).join(", ")}}`;
}

/** Takes whatever is being typed as entered. */
export const finishTyping = () => shown.has(document.activeElement) && document.activeElement.dispatchEvent(new Event("change"));

/** The first few of `names`, for a sentence. */
export const listing = (names, most = 8) => names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");

/** A modal dialog that is removed when it closes. */
export function openDialog(title, ...content) {
  const dialog = element("dialog", { class: "bench-dialog", "aria-label": title }, element("h2", {}, title), content.flat());
  dialog.addEventListener("close", () => dialog.remove());
  document.querySelector(".bench").append(dialog);
  dialog.showModal();
  return dialog;
}

/** A button that unfolds `content` over the page, until the person goes elsewhere. */
export function menu(summary, content, attributes = {}) {
  const details = element("details", { class: "bench-menu", ...attributes }, summary, content);
  details.addEventListener("focusout", ({ relatedTarget }) => details.contains(relatedTarget) || (details.open = false));
  content.tabIndex = -1;
  details.addEventListener("keydown", ({ key }) => key === "Escape" && (summary.focus(), (details.open = false)));
  return details;
}
