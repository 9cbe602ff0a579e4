"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const nodeCount = data.x.length;
const INK = { broken: "#b2182b", repairing: "#7b3294", waiting: "#8a8a8a", unserved: "#222", chosen: "#ffd92f" };
const CONFIG = { responsive: true, displayModeBar: false };
const PAPER_WIDTH = 660;
const MOST_LABELS = 150;
const dotSize = Math.max(4, Math.min(12, 130 / Math.sqrt(nodeCount)));
const view = { plan: null, repairs: null, moments: [], step: 0, item: null, width: undefined };

// Plotly reads a few HTML tags in its text, and names must stay text.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 4 });
const onAxis = (step) => step * (data.days || 1);
const moment = (step) => `${data.days ? "day" : "step"} ${+onAxis(step).toFixed(3)}`;
const nodeName = (node) => `${data.layers[data.layerOf[node]]} node ${data.ids[node]}`;
const some = (names, count) => names.slice(0, 6).join(", ") + (count > 6 ? ` and ${count - 6} more` : "");

function period({ start, end }) {
  if (data.days) return `${moment(start - 1)} to ${+onAxis(end).toFixed(3)}`;
  return start === end ? moment(end) : `${moment(start)} to ${end}`;
}

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function layout(extra) {
  const font = { family: "system-ui, sans-serif", size: 12 };
  const legend = { orientation: "h", x: 0, y: 1, yanchor: "bottom" };
  return { font, legend, width: view.width, margin: { l: 45, r: 10, t: 10, b: 40 }, hovermode: "closest", ...extra };
}

function timeAxis() {
  const range = [0, onAxis(view.moments.at(-1) || 1) * 1.02];
  return { title: { text: data.days ? "Days" : "Steps" }, range, zeroline: false };
}

function nowLine() {
  const x = onAxis(view.step);
  return [{ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: "#222", width: 1.5 } }];
}

// The map

function lines(components, line, more = {}) {
  const x = [], y = [];
  for (const component of components.filter((c) => c >= nodeCount)) {
    const [a, b] = data.ends[component - nodeCount];
    x.push(data.x[a], data.x[b], null);
    y.push(data.y[a], data.y[b], null);
  }
  return { x: x.length ? x : [null], y: y.length ? y : [null], mode: "lines", line, hoverinfo: "skip", showlegend: false, ...more };
}

function dots(components, marker, more = {}) {
  const middle = (axis) => (c) => (c < nodeCount ? axis[c] : (axis[data.ends[c - nodeCount][0]] + axis[data.ends[c - nodeCount][1]]) / 2);
  const along = (axis) => (components.length ? components.map(middle(axis)) : [null]);
  return { x: along(data.x), y: along(data.y), mode: "markers", marker, hoverinfo: "text", ...more };
}

function itemsNow() {
  const found = { broken: [], repairing: [], done: [] };
  data.damaged.forEach((_, item) => {
    const repair = view.repairs.get(item);
    const begun = repair && (repair.start <= view.step || repair.underWay);
    found[!begun ? "broken" : repair.end <= view.step ? "done" : "repairing"].push(item);
  });
  return found;
}

function unservedNow() {
  const short = ([, changes]) => changes.filter((step) => step <= view.step).length % 2;
  return Object.entries(view.plan.unserved).filter(short).map(([node]) => +node);
}

function selection() {
  if (view.item === null) return [];
  const repair = view.repairs.get(view.item) ?? { serves: [], waits: [] };
  const quiet = { hoverinfo: "skip" };
  return [
    dots(repair.serves, { color: "#4daf4a", size: dotSize + 4, opacity: 0.7 }, { name: "restored by it", ...quiet }),
    dots(repair.waits.map((item) => data.damaged[item]), { color: "#222", symbol: "square-open", size: 20 }, { name: "it waits for", ...quiet }),
    dots([data.damaged[view.item]], { color: INK.chosen, size: 26, opacity: 0.6, line: { color: "#222", width: 2 } }, { name: "selected", ...quiet }),
  ];
}

function drawMap(items, unserved) {
  const works = (component) => (view.plan.ready[component] ?? 0) <= view.step;
  const all = data.layerOf.map((_, component) => component);
  const damage = new Set([...items.broken, ...items.repairing].map((item) => data.damaged[item]));
  const traces = data.layers.map((layer, index) =>
    lines(all.filter((c) => data.layerOf[c] === index && works(c)), { color: data.inks[index], width: nodeCount > 1000 ? 1 : 2 },
      { name: `${plain(layer)}, working`, showlegend: true }));
  traces.push(lines(all.filter((c) => !works(c) && !damage.has(c)), { color: INK.waiting, width: 1, dash: "dot" }, { name: "cut off", showlegend: true }));
  if (nodeCount <= MOST_LABELS) {
    const nodes = all.slice(0, nodeCount);
    const color = nodes.map((node) => (works(node) ? data.inks[data.layerOf[node]] : INK.waiting));
    const labels = nodeCount <= 30 ? { mode: "markers+text", text: data.ids.map(plain), textposition: "top right" } : {};
    traces.push(dots(nodes, { color, size: dotSize * 0.6 }, { hovertext: nodes.map((node) => plain(nodeName(node))), showlegend: false, ...labels }));
  }
  traces.push(dots(unserved, { color: INK.unserved, symbol: "circle-open", size: dotSize * 1.3, opacity: 0.6 },
    { name: "unserved", hovertext: unserved.map((node) => `${plain(nodeName(node))}: unserved`) }));
  for (const [state, name, symbol] of [["broken", "broken", "x"], ["repairing", "under repair", "diamond"]]) {
    const components = items[state].map((item) => data.damaged[item]);
    const hovertext = items[state].map((item) => `${plain(data.names[item])}: ${name}`);
    traces.push(lines(components, { color: INK[state], width: 2 }));
    traces.push(dots(components, { color: INK[state], symbol, size: dotSize + 2 }, { name, hovertext, customdata: items[state] }));
  }
  const reach = (values) => [-0.05, values.reduce((a, b) => Math.max(a, b)) + 0.05];
  const axes = { xaxis: { visible: false, range: reach(data.x) }, yaxis: { visible: false, range: reach(data.y), scaleanchor: "x" } };
  const frame = layout({ ...axes, margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: view.width ?? "screen" });
  frame.legend = { orientation: "h", x: 0, y: 0, yanchor: "top", itemclick: false, itemdoubleclick: false };
  const buttons = { displayModeBar: true, displaylogo: false, modeBarButtons: [["zoomIn2d", "zoomOut2d", "pan2d", "autoScale2d"]] };
  Plotly.react("map", [...traces, ...selection()], frame, { ...CONFIG, ...buttons });
}

// The charts

function drawService() {
  const traces = data.layers.map((layer, index) => ({
    x: view.plan.steps.map(onAxis), y: view.plan.served[index], name: plain(layer), mode: "lines",
    line: { shape: "hv", color: data.inks[index], dash: ["solid", "dash", "dot", "dashdot"][index % 4] },
  }));
  const yaxis = { range: [-0.02, 1.03], tickformat: ".0%", fixedrange: true };
  Plotly.react("service", traces, layout({ xaxis: timeAxis(), yaxis, shapes: nowLine(), showlegend: true }), CONFIG);
}

function drawGantt() {
  const repairs = view.plan.repairs;
  const crews = [...new Set(repairs.map((r) => r.crew))].sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const traces = data.layers.map((layer, index) => {
    const own = repairs.filter((r) => data.layerOf[data.damaged[r.item]] === index);
    const chosen = (r) => r.item === view.item;
    const label = (r) => plain(data.names[r.item].slice(layer.length + " node ".length));
    return {
      type: "bar", orientation: "h", name: plain(layer), customdata: own.map((r) => r.item),
      y: own.map((r) => crews.indexOf(r.crew)), base: own.map((r) => onAxis(r.start - 1)), x: own.map((r) => onAxis(r.end - r.start + 1)),
      text: repairs.length <= MOST_LABELS ? own.map(label) : undefined, textposition: "inside", insidetextanchor: "middle", textangle: 0,
      hoverinfo: "text", hovertext: own.map((r) => `${plain(data.names[r.item])}: ${period(r)}`), width: 0.8,
      marker: { color: data.inks[index], line: { color: own.map((r) => (chosen(r) ? "#000" : "#fff")), width: own.map((r) => (chosen(r) ? 4 : 1)) } },
    };
  });
  const yaxis = { tickvals: crews.map((_, row) => row), ticktext: crews.map(plain), range: [crews.length - 0.5, -0.5], automargin: true, fixedrange: true, showgrid: false, zeroline: false };
  const height = 90 + crews.length * (crews.length > 12 ? 22 : 42);
  byId("gantt").style.height = `${height}px`;
  const uniformtext = { mode: "hide", minsize: 9 };
  Plotly.react("gantt", traces, layout({ xaxis: timeAxis(), yaxis, height, uniformtext, barmode: "overlay", shapes: nowLine(), showlegend: true }), CONFIG);
}

// The words

function restores(repair) {
  const parts = repair.amounts.flatMap((amount, index) =>
    amount ? [`${number(amount)} of ${data.layers[index]}'s demand (${number((100 * amount) / data.demand[index])}%)`] : []);
  if (!parts.length) return "Restores: nothing by itself. Other routes serve the same demand.";
  return `Restores: ${parts.join(" and ")} at ${moment(repair.at)}, for ${some(repair.serves.map(nodeName), repair.consumers)}.`;
}

function waits(repair) {
  const until = (item) => (view.repairs.has(item) ? `done at ${moment(view.repairs.get(item).end)}` : "not repaired");
  const parts = repair.waits.map((item) => `${data.names[item]} (${until(item)})`);
  const before = view.plan.repairs.findLast((r) => r.crew === repair.crew && r.end < repair.start);
  if (before) parts.push(`its crew, to finish ${data.names[before.item]}`);
  return `Waits for: ${parts.join("; ") || "nothing"}.`;
}

function describe() {
  const repair = view.repairs.get(view.item);
  let lines = ["Select a repair, in the list or on a chart, to see what it restores and what it waits for."];
  if (repair) lines = [`${repair.crew}, ${period(repair)}${repair.underWay ? ", already under way" : ""}.`, restores(repair), waits(repair)];
  else if (view.item !== null) lines = ["This plan leaves it unrepaired."];
  const heading = view.item === null ? [] : [element("h3", data.names[view.item])];
  byId("detail").replaceChildren(...heading, ...lines.map((line) => element("p", line)));
}

// The controls

function showTime() {
  const items = itemsNow(), unserved = unservedNow();
  const now = view.step ? `the end of ${moment(view.step)}` : "before any repair";
  byId("now").textContent = now;
  byId("time").setAttribute("aria-valuetext", now);
  byId("status").textContent = `${items.broken.length} broken, ${items.repairing.length} under repair, ` +
    `${items.done.length} repaired; ${unserved.length} consumers unserved, wholly or partly.`;
  drawMap(items, unserved);
  for (const chart of ["service", "gantt"]) Plotly.relayout(chart, { shapes: nowLine() });
}

function drawAll() {
  drawService();
  drawGantt();
  describe();
  showTime();
}

function select(item) {
  view.item = item;
  byId("repair").value = item ?? "";
  drawAll();
}

function showPlan() {
  view.plan = data.plans[byId("plan").selectedIndex];
  view.repairs = new Map(view.plan.repairs.map((repair) => [repair.item, repair]));
  // With many steps, the slider stops only where something changes.
  const events = view.plan.repairs.flatMap((r) => [r.start, Math.min(r.end, data.horizon)]);
  const last = events.reduce((a, b) => Math.max(a, b), 0);
  view.moments = last <= 400 ? [...Array(last + 1).keys()] : [...new Set([0, ...events])].sort((a, b) => a - b);
  byId("time").max = view.moments.length - 1;
  byId("time").value = view.moments.findLastIndex((step) => step <= view.step);
  view.step = view.moments[byId("time").value];

  const left = data.names.map((_, item) => item).filter((item) => !view.repairs.has(item));
  byId("repair").replaceChildren(
    element("option", "None selected", { value: "" }),
    ...view.plan.repairs.map((r) => element("option", `${period(r)}: ${data.names[r.item]}`, { value: r.item })),
    ...left.map((item) => element("option", `not repaired: ${data.names[item]}`, { value: item })),
  );
  byId("returns").replaceChildren(...view.plan.returns.map((line) => element("li", line)));
  byId("rows").replaceChildren(...view.plan.repairs.map((r) => {
    const row = element("tr", "");
    row.append(...[period(r), r.crew, data.names[r.item]].map((text) => element("td", text)));
    return row;
  }));
  select(view.item);
}

function setPrinting(printing) {
  view.width = printing ? PAPER_WIDTH : undefined;
  byId("list").open = printing;
  drawAll();
}

byId("about-map").textContent = data.located ? "Nodes stand at their coordinates." : "The layout is not geographic.";
byId("plan").append(...data.plans.map((plan) => element("option", plan.title)));
byId("plan").addEventListener("change", showPlan);
byId("repair").addEventListener("change", ({ target }) => select(target.value === "" ? null : +target.value));
let frameAsked = false;
byId("time").addEventListener("input", () => {
  view.step = view.moments[byId("time").value];
  if (frameAsked) return; // dragging asks more often than a large map can be drawn
  frameAsked = true;
  requestAnimationFrame(() => {
    frameAsked = false;
    showTime();
  });
});
showPlan();
for (const chart of ["map", "gantt"]) {
  byId(chart).on("plotly_click", ({ points }) => points[0].customdata === undefined || select(points[0].customdata));
}
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
