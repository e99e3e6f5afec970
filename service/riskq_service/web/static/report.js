// Fetches the report that the address names, with the token, and becomes it. The fragment is a job's
// id, or compare?a=…&b=…

import { jobPath, requestText } from "./api.js";
import { address, byId, element, setText } from "./dom.js";
import { askForToken, token } from "./token.js";

const [subject, query] = location.hash.slice(1).split("?");
const isComparison = subject === "compare";

async function show() {
  try {
    const text = await requestText(isComparison ? `v1/compare?${query}&format=html` : jobPath(subject, "report"));
    const report = new DOMParser().parseFromString(text, "text/html");
    // This page's own policy holds; the report's would block the tab's icon.
    report.querySelector("meta[http-equiv]").replaceWith(document.querySelector("link[rel=icon]"));
    document.documentElement.replaceWith(report.documentElement);
    if (!isComparison) linkTrees();
    if (frameElement) fitFrame();
  } catch (error) {
    setText(byId("waiting"), error.message);
    byId("retry").hidden = false;
    if (error.status === 401 && !frameElement && (await askForToken(Boolean(token())))) show();
  }
}

/** A drawn tree cannot be opened or searched, and the dashboard's live one can. */
function linkTrees() {
  const href = `./${address("job", subject, "model")}`;
  for (const figure of document.querySelectorAll("figure.tree, figure.folded-tree")) {
    const text = figure.className === "tree" ? "Open the live tree" : "Open the whole tree, live";
    figure.querySelector("figcaption").append(element("p", { class: "note screen" }, element("a", { href, target: "_top" }, text)));
  }
}

/** In the dashboard, which has a title of its own and names a comparison's sides, the frame grows to the report's height. */
function fitFrame() {
  document.querySelector("header").remove();
  if (isComparison) document.querySelector(".figures")?.remove();
  Object.assign(document.querySelector("main").style, { padding: 0, maxWidth: "none" });
  const root = document.documentElement;
  root.style.overflowY = "hidden";
  new ResizeObserver(() => {
    frameElement.style.height = `${root.offsetHeight + 1}px`;
  }).observe(root);
}

byId("retry").addEventListener("click", show);
addEventListener("hashchange", () => location.reload());
show();
