"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const view = { plan: null, repairs: null, moments: [], step: 0, item: null, width: undefined };
const CONFIG = { responsive: true, displayModeBar: false };
const MOST_LABELS = 150;

// Plotly reads a few HTML tags in its text, and names must stay text.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 4 });
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const onAxis = (step) => step * (data.days || 1);

// The end of a step, as `Clock.when` says it.
function moment(step) {
  if (!data.days) return `at step ${step}`;
  const minutes = Math.round(onAxis(step) * 1440);
  // As UTC, so that the reader's own time zone shifts nothing.
  const date = new Date(Date.parse(`${data.start}Z`) + minutes * 60000);
  if (!isNaN(date)) return date.toUTCString().replace(/^(\w+), 0?(\d+ \w+) (\d+) (..:..).*/, minutes > 180 * 1440 ? "$1 $2 $3, $4" : "$1 $2, $4");
  const parts = [[Math.floor(minutes / 1440), "day"], [Math.floor(minutes / 60) % 24, "hour"], [minutes % 60, "minute"]];
  return `in ${parts.filter(([count]) => count).map((part) => counted(...part)).join(" ") || "0 hours"}`;
}

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function layout(extra) {
  const font = { family: "system-ui, sans-serif", size: 12 };
  const legend = { orientation: "h", x: 0, y: 1, yanchor: "bottom" };
  return { font, legend, width: view.width, margin: { l: 45, r: 10, t: 10, b: 40 }, hovermode: "closest", ...extra };
}

