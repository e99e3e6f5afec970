// Files from the person's machine: chosen with a button, or dropped.

import { button, element } from "./dom.js";

/** A button that gives `onFiles` the files chosen with it, or dropped on `zone`. */
export function filePicker(label, zone, onFiles, attributes = {}) {
  const input = element("input", { type: "file", multiple: "", hidden: "" });
  const take = (files) => files.length && onFiles([...files]);
  input.addEventListener("change", () => {
    take(input.files);
    input.value = "";
  });
  for (const type of ["dragover", "dragleave", "drop"]) {
    zone.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      zone.classList.toggle("dropping", type === "dragover");
      if (type === "drop") take(event.dataTransfer.files);
    });
  }
  return element("span", {}, button(label, () => input.click(), attributes), input);
}

/** The options of a request that uploads `files`. */
export function formOf(files) {
  const body = new FormData();
  for (const file of files) body.append("files", file);
  return { method: "POST", body };
}
