// Mappings that keep their keys in the order given. A plain object puts keys such as "3" first and
// sorts them, but a model's order carries meaning: a list of opinions follows that of the experts.
// So read JSON with `parseJson`, build with `mapOf`, and never spread a mapping of users' ids.

const WHOLE_NUMBER = /^\d+$/;
const NUMBERED_KEY = /"(?:\d|\\u003\d)+"\s*:/;
const STRING = /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?/g;
const LONG_INTEGER = /[[,:]\s*\d{16,}\s*[,\]}]/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|[-\d][-+.\deE]*/g;

/** What stands behind each mapping that is no plain object. */
const parts = new WeakMap();

/** Stands in for `plain`, but lists its keys as in the set `keys`, also to JSON.stringify. */
function ordered(plain, keys) {
  const map = new Proxy(plain, {
    ownKeys: () => [...keys],
    defineProperty: (_, key, property) => (keys.add(key), Reflect.defineProperty(plain, key, property)),
    deleteProperty: (_, key) => (keys.delete(key), delete plain[key]),
  });
  parts.set(map, { plain, keys });
  return map;
}

/** As Object.fromEntries. */
export function mapOf(entries) {
  const all = [...entries];
  const [plain, keys] = [Object.fromEntries(all), all.map(([key]) => String(key))];
  return keys.some((key) => WHOLE_NUMBER.test(key)) ? ordered(plain, new Set(keys)) : plain;
}

/** An id such as a 20-digit part number would be rounded to another one. */
const quotedIfRounded = (token) => (WHOLE_NUMBER.test(token) && String(Number(token)) !== token ? `"${token}"` : token);

/** As JSON.parse, but a whole number that JavaScript cannot hold is text. */
export function parseJson(json) {
  const text = LONG_INTEGER.test(json) ? json.replace(STRING_OR_NUMBER, quotedIfRounded) : json;
  if (!NUMBERED_KEY.test(text)) return JSON.parse(text);
  const prefixed = text.replace(STRING, (whole, string, colon) => (colon ? `"_${string.slice(1)}:` : whole));
  const restored = (value) => {
    if (typeof value !== "object" || !value) return value;
    return Array.isArray(value) ? value.map(restored) : mapOf(Object.entries(value).map(([key, item]) => [key.slice(1), restored(item)]));
  };
  return restored(JSON.parse(prefixed));
}

export function copyOf(map) {
  const { plain, keys } = parts.get(map) ?? {};
  return keys ? ordered({ ...plain }, new Set(keys)) : { ...map };
}

/** `map`, or a stand-in for it, in which a new `key` will come last. */
export const readyFor = (map, key) => (parts.has(map) || !WHOLE_NUMBER.test(key) ? map : ordered(map, new Set(Object.keys(map))));

export function isEmpty(map) {
  if (parts.has(map)) return !parts.get(map).keys.size;
  for (const _ in map) return false;
  return true;
}
