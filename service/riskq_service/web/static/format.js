// Numbers, times and statuses in words.

import { setText } from "./dom.js";

export const isActive = (job) => job.status === "queued" || job.status === "running";

export const titleOf = (job) => job.name || job.analysis;

/** Five significant digits, and more for a value that would otherwise read as 1. */
export function number(value) {
  const size = Math.abs(value);
  if (value > 0.99 && value < 1) {
    return String(Number(value.toFixed(Math.min(16, 3 - Math.floor(Math.log10(1 - value))))));
  }
  if (size !== 0 && (size < 1e-3 || size >= 1e12)) {
    return Number(value.toPrecision(5)).toExponential().replace("+", "");
  }
  return value.toLocaleString("en", size >= 1e5 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 5 });
}

export const words = (key) => key.replaceAll("_", " ");

export const title = (key) => words(key).replace(/^./u, (letter) => letter.toUpperCase());

export const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

export const unitText = (unit) => (unit ?? "").replace(/^1\/(.+?)s?$/, "per $1");

/** A measure's value with its unit. A dash is infinite or undefined. */
export const measureText = ({ value, unit }) => (value === null ? "—" : `${number(value)} ${unitText(unit)}`.trim());

/** How a measure was found, with its range if it has one. */
export function basisText({ basis, low, high }) {
  return Number.isFinite(low) && Number.isFinite(high) ? `${basis}, ${number(low)} to ${number(high)}` : basis;
}

export function moment(iso) {
  const date = new Date(iso);
  const today = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], today ? { timeStyle: "short" } : { dateStyle: "medium", timeStyle: "short" });
}

export function duration(from, to) {
  const seconds = (new Date(to) - new Date(from)) / 1000;
  if (seconds < 90) return `${seconds.toFixed(seconds < 10 ? 2 : 0)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function progressText(job) {
  const { fraction, message } = job.progress;
  const percent = fraction === null || (job.status === "queued" && !fraction) ? "" : `${Math.floor(fraction * 100)}%`;
  const place = job.position && (job.position === 1 ? "Next in the queue" : `Number ${job.position} in the queue`);
  return [place, percent, message].filter(Boolean).join(" · ");
}

export function showStatus(badge, job) {
  badge.className = `badge ${job.status}`;
  setText(badge, job.status);
}

export function showProgress(bar, job) {
  const fraction = job.progress.fraction;
  bar.hidden = job.status !== "running";
  if (fraction === null) bar.removeAttribute("value");
  else bar.value = fraction;
}
