// Keeps drafts in the browser. This tab's draft goes to its session storage, which is written at
// once. Every draft also goes to IndexedDB, which takes a large model and outlives the tab.

import { parseJson } from "../mappings.js";

const SESSION = "riskq-model-draft";
const MOST_IN_SESSION = 1_000_000;

const outcome = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

let database;

async function drafts(mode) {
  if (!database) {
    // Services under different prefixes of one host keep their drafts apart.
    const request = indexedDB.open(`riskq ${new URL("../../", import.meta.url).pathname}`);
    request.onupgradeneeded = () => request.result.createObjectStore("drafts", { keyPath: "key" });
    database = outcome(request);
  }
  return (await database).transaction("drafts", mode).objectStore("drafts");
}

export const newKey = () => crypto.getRandomValues(new Uint32Array(3)).join("-");

/** Notes which draft is this tab's. Says whether there was room for all of it. */
export function remember(record) {
  for (const kept of record.text.length <= MOST_IN_SESSION ? [record, { key: record.key }] : [{ key: record.key }]) {
    try {
      sessionStorage.setItem(SESSION, JSON.stringify(kept));
      return kept === record;
    } catch {
      // The storage is full or forbidden.
    }
  }
  return false;
}

/** This tab's draft; in a new tab, the latest of any tab. */
export async function recall() {
  try {
    const own = parseJson(sessionStorage.getItem(SESSION));
    if (own?.text) return own;
    const all = await shelved();
    return all.find(({ key }) => key === own?.key) ?? all[0];
  } catch {
    return undefined;
  }
}

/** Newest first. */
export async function shelved() {
  const records = await outcome((await drafts("readonly")).getAll());
  return records.sort((one, other) => other.time - one.time);
}

/** Stores the record, unless a tab with another stamp than `own` has taken its key. Says if it did. */
export async function shelve(record, own) {
  const store = await drafts("readwrite");
  const stored = await outcome(store.get(record.key));
  if (stored && !own.includes(stored.stamp)) return false;
  store.put(record);
  return new Promise((resolve, reject) => {
    store.transaction.oncomplete = () => resolve(true);
    store.transaction.onabort = () => reject(store.transaction.error);
  });
}

/** Removes the drafts for which `isSpent` holds. */
export async function unshelve(isSpent) {
  const store = await drafts("readwrite");
  for (const record of await outcome(store.getAll())) if (isSpent(record)) store.delete(record.key);
}
