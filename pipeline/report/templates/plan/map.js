const nodeCount = data.x.length;
const INK = { broken: "#b2182b", repairing: "#7b3294", dead: "#9a9a9a", strained: "#000", chosen: "#ffd92f" };
const STAR_SIZE = 22;
const dotSize = Math.max(4, Math.min(12, 130 / Math.sqrt(nodeCount)));

function lines(components, line, more = {}) {
  const x = [], y = [];
  for (const component of components.filter((c) => c >= nodeCount)) {
    const [a, b] = data.ends[component - nodeCount];
    x.push(data.x[a], data.x[b], null);
    y.push(data.y[a], data.y[b], null);
  }
  return { x: x.length ? x : [null], y: y.length ? y : [null], mode: "lines", line, hoverinfo: "skip", showlegend: "name" in more, ...more };
}

// A node's coordinate on an axis, or that of a link's middle.
const middle = (axis) => (c) => (c < nodeCount ? axis[c] : (axis[data.ends[c - nodeCount][0]] + axis[data.ends[c - nodeCount][1]]) / 2);

function dots(components, marker, more = {}) {
  const along = (axis) => (components.length ? components.map(middle(axis)) : [null]);
  return { x: along(data.x), y: along(data.y), mode: "markers", marker, hoverinfo: "text", showlegend: "name" in more, ...more };
}

function nodeDots(nodes, marker, name) {
  return dots(nodes, marker, { name, hovertext: nodes.map((node) => `${plain(data.nodes[node])}: ${name}`) });
}

// What holds at the chosen time. Damage is by item, and the rest by component.
function stateNow() {
  const within = (spans) => Object.keys(spans).map(Number).filter((c) => spans[c].filter((step) => step <= view.step).length % 2);
  const state = { broken: [], light: [], repairing: [], done: [], unserved: within(view.plan.unserved), full: within(view.plan.full) };
  data.damaged.forEach((_, item) => {
    const repair = view.repairs.get(item);
    const begun = repair && (repair.start <= view.step || repair.underWay);
    const waiting = data.stops[item] ? "broken" : "light";
    state[!begun ? waiting : repair.end <= view.step ? "done" : "repairing"].push(item);
  });
  const isLive = (component) => (view.plan.live[component] ?? 0) <= view.step;
  const down = new Set([...state.broken, ...state.repairing].map((item) => data.damaged[item]));
  state.live = [...data.layerOf.keys()].filter(isLive);
  state.dead = [...data.layerOf.keys()].filter((c) => !isLive(c) && !down.has(c));
  state.low = state.unserved.filter((node) => isLive(node) && data.hasPressure[data.layerOf[node]]);
  return state;
}

function networkTraces({ live, dead, full }) {
  const width = nodeCount > 1000 ? 1 : 2;
  const traces = [lines(dead, { color: INK.dead, width, dash: nodeCount > 1000 ? "solid" : "dot" }, { name: "whole but dead" })];
  if (data.hasLimits) traces.push(lines(full, { color: INK.strained, width: width + 4 }, { name: "at its limit" }));
  data.layers.forEach((layer, index) => {
    const own = live.filter((c) => data.layerOf[c] === index);
    traces.push(lines(own, { color: data.inks[index], width: width + 0.5 }, { name: `${plain(layer)}, live` }));
  });
  if (nodeCount <= MOST_LABELS) {
    const nodes = [...data.x.keys()];
    const color = nodes.map((node) => (live.includes(node) ? data.inks[data.layerOf[node]] : INK.dead));
    traces.push(dots(nodes, { color, size: dotSize * 0.6 }, { hovertext: data.nodes.map(plain) }));
  }
  return traces;
}

function serviceTraces({ unserved, low }) {
  const isLow = new Set(low), size = dotSize * 1.3, opacity = nodeCount > 1000 ? 0.3 : 0.6;
  const traces = [nodeDots(unserved.filter((node) => !isLow.has(node)), { color: "#222", symbol: "circle-open", size, opacity }, "unserved")];
  if (data.hasPressure.includes(true)) traces.push(nodeDots(low, { color: "#56b4e9", symbol: "triangle-down", size, line: { color: "#222", width: 0.5 } }, "low pressure"));
  if (data.critical.length) traces.push(nodeDots(data.critical, { color: "#222", symbol: "star-open", size: STAR_SIZE }, "critical site"));
  return traces;
}

function damageTraces(state) {
  const looks = [["broken", "broken", "x", INK.broken], ["repairing", "under repair", "diamond", INK.repairing]];
  if (data.stops.includes(false)) looks.push(["light", "leaking or lightly damaged", "x-open", INK.broken]);
  return looks.flatMap(([key, name, symbol, color]) => {
    const components = state[key].map((item) => data.damaged[item]);
    const stopped = components.filter((_, place) => data.stops[state[key][place]]);
    const hovertext = state[key].map((item) => `${plain(data.names[item])}: ${name}`);
    return [lines(stopped, { color, width: nodeCount > 1000 ? 1 : 2 }), dots(components, { color, symbol, size: dotSize + 2 }, { name, hovertext, customdata: state[key] })];
  });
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

function drawMap(state) {
  const reach = (values) => [-0.05, values.reduce((a, b) => Math.max(a, b)) + 0.05];
  const axes = { xaxis: { visible: false, range: reach(data.x) }, yaxis: { visible: false, range: reach(data.y), scaleanchor: "x" } };
  const frame = layout({ ...axes, margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: view.width ?? "screen" });
  frame.legend = { orientation: "h", x: 0, y: 0, yanchor: "top", itemclick: false, itemdoubleclick: false };
  const buttons = { displayModeBar: true, displaylogo: false, modeBarButtons: [["zoomIn2d", "zoomOut2d", "pan2d", "autoScale2d"]] };
  const traces = [...networkTraces(state), ...serviceTraces(state), ...damageTraces(state), ...selection()];
  Plotly.react("map", traces, frame, { ...CONFIG, ...buttons });
  labelMap(state);
}

