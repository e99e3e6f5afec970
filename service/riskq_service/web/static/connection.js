// The state of the link to the service: the banner for an outage, the token, and polling.

import { Problem, outcomes, request } from "./api.js";
import { byId, say } from "./dom.js";
import { askForToken, token } from "./token.js";

const BUSY_MS = 700;
const IDLE_MS = 2500;
export const PATIENCE = { seconds: 8 };

const events = new EventTarget();
let away = false;
let probe;
let askedForToken = false;

function listen(type, listener) {
  events.addEventListener(type, listener);
  return () => events.removeEventListener(type, listener);
}

/** Calls `listener` when the service is back after an outage. Returns a function that ends this. */
export const onRecovery = (listener) => listen("recovery", listener);

export const onTokenChange = (listener) => listen("token", listener);

/**
 * Runs `step` now and then, while the tab is seen: often while it resolves to true.
 * `step` gets a function that tells whether its answer is still wanted.
 */
export function poll(step, onError = () => {}) {
  let timer;
  let latest = 0;
  async function now() {
    clearTimeout(timer);
    const turn = ++latest;
    const wanted = () => turn === latest;
    let busy = false;
    try {
      busy = await step(wanted);
    } catch (error) {
      if (!(error instanceof Problem)) console.error(error);
      else if (wanted()) onError(error);
      if (error.status === 401) return;
    }
    if (wanted() && !document.hidden) timer = setTimeout(now, busy ? BUSY_MS : IDLE_MS);
  }
  const onShown = () => document.hidden || now();
  document.addEventListener("visibilitychange", onShown);
  now();
  function stop() {
    latest++;
    clearTimeout(timer);
    document.removeEventListener("visibilitychange", onShown);
  }
  return { now, stop };
}

function show(problem) {
  const locked = problem?.status === 401;
  const wasAway = away;
  away = Boolean(problem?.outage);
  let text = "";
  if (locked) text = "This service needs a token. Choose Token, above, to enter it.";
  else if (away) {
    const reason = problem.status ? ` ${problem.message}` : "";
    text = `The service is away.${reason} What you see may be out of date; this page keeps trying.`;
  }
  say(byId("connection"), text);
  document.body.classList.toggle("away", away || locked);
  byId("token").hidden = !locked && !token();
  clearTimeout(probe);
  if (away) probe = setTimeout(() => request("v1/jobs?limit=1", PATIENCE).catch(() => {}), IDLE_MS);
  else if (wasAway) events.dispatchEvent(new Event("recovery"));
  if (locked && !askedForToken) changeToken(Boolean(token()));
}

async function changeToken(refused) {
  askedForToken = true;
  if (!(await askForToken(refused))) return;
  askedForToken = false;
  events.dispatchEvent(new Event("token"));
}

outcomes.addEventListener("outcome", ({ detail }) => show(detail));
byId("token").hidden = !token();
byId("token").addEventListener("click", () => changeToken(false));
