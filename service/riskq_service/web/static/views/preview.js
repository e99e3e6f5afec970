// A running job's best answer so far: its numbers, and the points that its analysis plots.

import { element, setText, shape } from "../dom.js";
import { count, number, title, words } from "../format.js";

const HEIGHT = 320;
const ITEMS = 40;

export class Preview {
  #node;
  #drawn = null;
  #firstPoints = null;
  #logBoxes = { x: element("input", { type: "checkbox" }), y: element("input", { type: "checkbox" }) };
  /** The axes whose scale the person has chosen. The others follow their values. */
  #chosen = new Set();
  #scales = element("div", { class: "row ticks", hidden: "" });
  #redraw;
  #resizes = new ResizeObserver(() => this.#redraw?.());

  constructor(container) {
    this.#node = element("div");
    container.append(this.#node, this.#scales);
    this.#resizes.observe(document.body);
    for (const [key, box] of Object.entries(this.#logBoxes)) {
      this.#scales.append(element("label", {}, box, element("span")));
      box.addEventListener("change", () => {
        this.#chosen.add(key);
        this.#drawn = null;
        this.#redraw();
      });
    }
  }

  close() {
    this.#resizes.disconnect();
  }

  clear() {
    this.#drawn = this.#firstPoints = this.#redraw = null;
    this.#node.replaceChildren();
    this.#scales.hidden = true;
  }

  /** `chart` is the analysis's `preview_chart`, if it has one. */
  show(preview, active, chart) {
    if (!preview || !Object.keys(preview).length) return this.clear();
    const width = this.#node.clientWidth;
    const state = JSON.stringify([preview, active, width, chart]);
    if (state === this.#drawn) return;
    this.#drawn = state;
    this.#redraw = () => this.show(preview, active, chart);
    const points = pointsOf(preview, chart);
    const facts = Object.entries(preview).filter(([name]) => !points.length || name !== chart.points);
    const headings = isFront(chart) ? ["Best so far", "Best when it stopped"] : ["So far", "When it stopped"];
    const parts = [
      element("h2", {}, headings[active ? 0 : 1]),
      element("dl", {}, facts.slice(0, ITEMS).map(fact)),
    ];
    if (points.length) {
      this.#firstPoints ??= points;
      const moved = isFront(chart) && JSON.stringify(points) !== JSON.stringify(this.#firstPoints);
      const earlier = moved ? ` Grey: the ${words(chart.points)} when you opened this job.` : "";
      const logs = this.#logs(points, chart);
      const fits = (point) => (!logs.x || point.x > 0) && (!logs.y || point.y > 0);
      const lost = points.filter((point) => !fits(point)).length;
      const gap = lost ? ` A log scale has no zero, so it leaves out ${count(lost, chart.noun)}.` : "";
      parts.push(
        points.some(fits) ? plot(points.filter(fits), moved ? this.#firstPoints.filter(fits) : [], Math.max(width, 280), chart, logs) : "",
        element("p", { class: "hint" }, `Blue: ${summary(points, chart)}.${earlier}${gap}`),
      );
    }
    this.#scales.hidden = !points.length;
    this.#node.replaceChildren(...parts);
  }

  /** Which axes are logarithmic. Left to itself, the vertical one is so across two decades. */
  #logs(points, chart) {
    const heights = points.map(({ y }) => y).filter((y) => y > 0).sort((a, b) => a - b);
    if (!this.#chosen.has("y")) this.#logBoxes.y.checked = heights.at(-1) > 100 * heights[0] && points.every(({ y }) => y >= 0);
    for (const [key, box] of Object.entries(this.#logBoxes)) setText(box.nextSibling, `Log scale for ${words(chart[key])}`);
    return { x: this.#logBoxes.x.checked, y: this.#logBoxes.y.checked };
  }
}

const isFront = (chart) => chart?.is_front !== false;

function pointsOf(preview, chart) {
  if (!chart || !Array.isArray(preview[chart.points])) return [];
  const points = preview[chart.points].map((point) => ({ x: point?.[chart.x], y: point?.[chart.y] }));
  return points.filter(({ x, y }) => Number.isFinite(x) && Number.isFinite(y)).sort((a, b) => a.x - b.x);
}

function fact([name, value]) {
  const text = inWords(value);
  const term = element("dt", {}, words(name));
  return element("div", text.length > 40 ? { class: "wide" } : {}, term, element("dd", {}, text));
}

function inWords(value) {
  if (value === null) return "—";
  if (typeof value === "number") return number(value);
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "object") return value;
  const entries = Object.entries(value);
  const items = entries.slice(0, ITEMS).map(([key, item]) => {
    const text = item && typeof item === "object" ? `(${inWords(item)})` : inWords(item);
    return Array.isArray(value) ? text : `${key}: ${text}`;
  });
  if (entries.length > ITEMS) items.push(`and ${entries.length - ITEMS} more`);
  return items.join(", ") || "none";
}

function summary(points, chart) {
  const span = (key) => {
    const ends = isFront(chart) ? points : [...points].sort((a, b) => a[key] - b[key]);
    return `${words(chart[key])} ${number(ends[0][key])} to ${number(ends.at(-1)[key])}`;
  };
  return `${count(points.length, chart.noun)}, ${span("x")}, ${span("y")}`;
}

/** An axis with round ticks. */
function axis(values, most, log) {
  let low = values.reduce((a, b) => Math.min(a, b));
  let high = values.reduce((a, b) => Math.max(a, b));
  if (log && high < 30 * low) return shortLogAxis(low, high);
  if (log) [low, high] = [Math.log10(low), Math.log10(high)];
  else if (high - low <= 1e-9 * Math.abs(high)) [low, high] = [Math.min(low, 0), Math.max(high, 0) || 1];
  const rough = Math.max((high - low) / most, log ? 1 : 1e-300);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10, 20].map((factor) => factor * power).find((size) => size >= rough);
  const first = Math.floor(low / step);
  const steps = Math.max(Math.ceil(high / step) - first, 1);
  const ticks = Array.from({ length: steps + 1 }, (_, index) => {
    const tick = Number(((first + index) * step).toPrecision(12));
    return [index / steps, number(log ? 10 ** tick : tick)];
  });
  return { ticks, share: (value) => ((log ? Math.log10(value) : value) / step - first) / steps };
}

/** Whole decades would leave a short range no room, so the ticks are at 1, 2 and 5. */
function shortLogAxis(low, high) {
  const decade = Math.floor(Math.log10(low));
  const round = [0, 1, 2, 3].flatMap((up) => [1, 2, 5].map((digit) => Number(`${digit}e${decade + up}`)));
  const first = Math.max(round.findLastIndex((tick) => tick <= low), 0);
  const ticks = round.slice(first, Math.max(round.findIndex((tick) => tick >= high), first + 1) + 1);
  const share = (value) => Math.log(value / ticks[0]) / Math.log(ticks.at(-1) / ticks[0]);
  return { ticks: ticks.map((tick) => [share(tick), number(tick)]), share };
}

function plot(points, earlier, width, chart, logs) {
  const all = [...points, ...earlier];
  const across = axis(all.map((point) => point.x), Math.min(width / 130, 8), logs.x);
  const up = axis(all.map((point) => point.y), 6, logs.y);
  const left = 28 + 7.5 * Math.max(...up.ticks.map(([, text]) => text.length));
  const [right, top, bottom] = [width - 28, 10, HEIGHT - 42];
  const x = (share) => left + share * (right - left);
  const y = (share) => bottom - share * (bottom - top);
  const place = (point) => ({ cx: x(across.share(point.x)), cy: y(up.share(point.y)) });
  const dot = (kind) => (point) => {
    const hint = shape("title", {}, `${words(chart.x)} ${number(point.x)}, ${words(chart.y)} ${number(point.y)}`);
    return shape("circle", { class: kind, r: 3, ...place(point) }, hint);
  };
  const steps = points.map(place).map(({ cx, cy }, index) => (index ? `H${cx}V${cy}` : `M${cx} ${cy}`));
  const label = `${title(chart.points)} of ${words(chart.y)} against ${words(chart.x)}: ${summary(points, chart)}`;
  const heading = (key) => title(chart[key]) + (logs[key] ? " (log scale)" : "");
  const middle = { "text-anchor": "middle" };
  return shape(
    "svg",
    { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": label },
    across.ticks.flatMap(([share, text]) => [
      shape("path", { class: "grid", d: `M${x(share)} ${top}V${bottom}` }),
      shape("text", { x: x(share), y: bottom + 16, ...middle }, text),
    ]),
    up.ticks.flatMap(([share, text]) => [
      shape("path", { class: "grid", d: `M${left} ${y(share)}H${right}` }),
      shape("text", { x: left - 6, y: y(share) + 4, "text-anchor": "end" }, text),
    ]),
    shape("text", { x: x(0.5), y: HEIGHT - 6, ...middle }, heading("x")),
    shape("text", { x: -y(0.5), y: 12, transform: "rotate(-90)", ...middle }, heading("y")),
    earlier.map(dot("first")),
    shape("path", { class: "steps", d: isFront(chart) ? steps.join("") : "" }),
    points.map(dot("now")),
  );
}
