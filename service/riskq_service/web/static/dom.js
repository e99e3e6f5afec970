// Builds elements. Strings become text nodes, never markup, so users' text stays text.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter(Boolean));
  return node;
}

export function element(name, attributes = {}, ...children) {
  return filled(document.createElement(name), attributes, children);
}

export function shape(name, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);
}

/** Leaves unchanged text alone, so that a poll neither ends a selection nor is read aloud. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Shows `text` in `node`, or hides the node if there is none. */
export function say(node, text) {
  setText(node, text ?? "");
  node.hidden = !text;
}

/** Runs `action` on a click, one at a time. A disabled button would lose the keyboard's focus. */
export function onPress(button, action, onError) {
  button.addEventListener("click", async () => {
    if (button.getAttribute("aria-disabled")) return;
    button.setAttribute("aria-disabled", "true");
    try {
      await action();
    } catch (error) {
      onError(error);
    } finally {
      button.removeAttribute("aria-disabled");
    }
  });
}

/** A button that runs `action` as `onPress` does. */
export function button(label, action, { onError = reportError, ...attributes } = {}) {
  const node = element("button", { type: "button", ...attributes }, label);
  onPress(node, action, onError);
  return node;
}

/** Adds a stylesheet to the page, and resolves when it applies. */
export function stylesheet(url) {
  const link = element("link", { rel: "stylesheet", href: url });
  document.head.append(link);
  return new Promise((resolve) => {
    for (const type of ["load", "error"]) link.addEventListener(type, resolve);
  });
}

/** The dashboard's address of a view, such as `#model/plant/3`. */
export const address = (...parts) => `#${parts.map(encodeURIComponent).join("/")}`;

/** Hands `blob` to the browser as a download, named after `title`. */
export function saveFile(blob, title, suffix) {
  const words = title.match(/[\p{L}\p{N}]+/gu) ?? ["riskq"];
  const url = URL.createObjectURL(blob);
  element("a", { href: url, download: [...words.join("-")].slice(0, 60).join("") + suffix }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

let ids = 0;

export const uniqueId = () => `id-${++ids}`;

/** A control under its label, and anything else that belongs with it. */
export function field(label, control, ...rest) {
  control.id ||= uniqueId();
  return element("div", { class: "field" }, element("label", { for: control.id }, label), control, rest);
}
