// Opens the view that the address names. A view is a module whose `open(container, route)` builds
// its page and returns `{close()}`. For `#model/plant/3`, route is `{name: "model", parts: ["plant", "3"]}`.

import { onRecovery, onTokenChange } from "./connection.js";
import { byId, element } from "./dom.js";

const VIEWS = new Map([
  ["", "views/start.js"],
  ["model", "model/view.js"],
  ["ask", "views/ask.js"],
  ["vary", "views/vary.js"],
  ["new", "views/editor.js"],
  ["jobs", "views/jobs.js"],
  ["job", "views/job.js"],
  ["compare", "views/compare.js"],
]);

const PREFETCH_AFTER_MS = 4000;

let view = null;
let latest = 0;

function routeOf(hash) {
  const [path, query] = hash.slice(1).split("?");
  const [name, ...parts] = path.split("/");
  return { name, parts: parts.map(decodeURIComponent), query: new URLSearchParams(query) };
}

async function show({ focus }) {
  const turn = ++latest;
  const container = element("div");
  const mount = () => {
    view?.close?.();
    view = null;
    document.title = "riskq";
    byId("view").replaceChildren(container);
    scrollTo(0, 0);
  };
  try {
    const route = routeOf(location.hash);
    if (!VIEWS.has(route.name)) throw new Error("The dashboard has no page at this address.");
    const { open } = await load(VIEWS.get(route.name));
    if (turn !== latest) return;
    mount();
    markPlace(route.name);
    const opened = await open(container, route);
    if (turn !== latest) return opened?.close?.();
    view = opened;
  } catch (error) {
    if (turn !== latest) return;
    mount();
    container.className = "page";
    container.append(element("h1", {}, "This page did not open"), element("p", { class: "notice bad" }, error.message));
    view = { close: onRecovery(() => show({ focus })) };
  }
  const heading = container.querySelector("h1");
  if (!focus || !heading || container.contains(document.activeElement)) return;
  heading.tabIndex = -1;
  heading.focus({ preventScroll: true });
}

const load = (file) =>
  import(`./${file}`).catch((error) => {
    throw new Error(`Its script could not be loaded. Reload the page to try again. (${error.message})`);
  });

/** A browser never asks again for a module that failed, so all are fetched before any outage. */
function prefetch() {
  setTimeout(() => (document.body.matches(".away") ? prefetch() : Promise.allSettled([...VIEWS.values()].map(load))), PREFETCH_AFTER_MS);
}

function markPlace(name) {
  for (const link of document.querySelectorAll("[data-views]")) {
    link.ariaCurrent = link.dataset.views.split(" ").includes(name) ? "page" : null;
  }
}

addEventListener("hashchange", () => show({ focus: true }));
// Another team's jobs and models must not stay on the page.
onTokenChange(() => show({ focus: true }));
show({ focus: false }).then(prefetch);
