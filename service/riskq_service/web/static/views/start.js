// The first page.

export { open } from "./editor.js";
