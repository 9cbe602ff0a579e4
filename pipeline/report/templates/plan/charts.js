const DASHES = ["solid", "dash", "dot", "dashdot"];

function nowLine() {
  const x = onAxis(view.step);
  return [{ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: "#222", width: 1.5 } }];
}

// Ticks at midnights, or at round hours in a short plan. The axis itself counts days from the start.
function dateTicks(days, width) {
  const [HOUR, start, room] = [3600000, Date.parse(`${data.start}Z`), Math.max(Math.floor(width / 95), 2)];
  const hours = [1, 2, 3, 6, 12].find((each) => (24 * days) / each <= room) ?? 24 * Math.ceil(days / room);
  const unit = Math.min(hours, 24) * HOUR, times = [];
  for (let time = Math.ceil(start / unit) * unit; time <= start + days * 24 * HOUR; time += hours * HOUR) times.push(time);
  const label = (time) => new Date(time).toUTCString().replace(/^(\w+), 0?(\d+ \w+) \d+ (..:..).*/, hours < 24 ? "$1 $3" : "$1 $2");
  return { tickvals: times.map((time) => (time - start) / 24 / HOUR), ticktext: times.map(label), tickangle: 0 };
}

function drawOverTime(target, traces, yaxis, more = {}, last = view.moments.at(-1)) {
  const range = [0, onAxis(last || 1) * 1.02];
  const labels = data.start ? dateTicks(range[1], (byId(target) ?? target).clientWidth) : { title: { text: data.days ? "Days" : "Steps" } };
  const xaxis = { ...labels, range, zeroline: false };
  Plotly.react(target, traces, layout({ xaxis, yaxis: { fixedrange: true, automargin: true, ...yaxis }, shapes: nowLine(), showlegend: true, ...more }), CONFIG);
}

// A value holds until the next, and the last to the end of the chart.
function stairs(steps, values, name, color, dash, last = view.moments.at(-1)) {
  const end = Math.max(steps.at(-1), last) * 1.02 + 1;
  return { x: [...steps, end].map(onAxis), y: [...values, values.at(-1)], name: plain(name), mode: "lines", line: { shape: "hv", color, dash } };
}

// The chosen plan's band and simulations, and the last step that they need on the axis.
function outlookTraces() {
  const { band, simulated } = view.plan === data.plans[0] ? data : { band: null, simulated: [] };
  const inSteps = (hour) => hour / 24 / data.days;
  const recovered = simulated.map(({ served }) => inSteps(served.findLastIndex((share) => share < 0.99 * Math.max(...served.slice(-24))) + 2));
  const last = Math.max(view.moments.at(-1), band?.steps.at(-1) ?? 0, ...recovered);
  const quiet = { showlegend: false, hoverinfo: "skip", line: { shape: "hv", width: 0 } };
  const bands = (band ? data.layers : []).flatMap((layer, k) => [
    { ...stairs(band.steps, band.low[k], layer, "", "", last), ...quiet },
    { ...stairs(band.steps, band.high[k], layer, "", "", last), ...quiet, fill: "tonexty", fillcolor: `${data.inks[k]}40` },
  ]);
  const curves = simulated.map(({ layer, served }) => stairs(served.map((_, hour) => inSteps(hour)), served, `${data.layers[layer]}, simulated`, data.inks[layer], "solid", last));
  return { traces: [...bands, ...curves], last, simulated: simulated.map(({ layer }) => layer), hasBand: Boolean(band) };
}

function drawService() {
  const { traces, last, simulated, hasBand } = outlookTraces();
  const byLayer = (values) => data.layers.map((layer, k) => stairs(view.plan.steps, values[k], layer, data.inks[k], DASHES[k % 4], last));
  const steady = byLayer(view.plan.served).map((trace, k) => (simulated.includes(k) ? { ...trace, name: `${trace.name}, steady`, line: { ...trace.line, dash: "dot", width: 1 } } : trace));
  drawOverTime("service", [...traces, ...steady], { range: [-0.02, 1.03], tickformat: ".0%" }, {}, last);
  byId("about-service").textContent = hasBand ? "At each time, the shaded band holds eight in ten draws of the durations, in steady states." : "";
  const customers = byLayer(view.plan.customers).filter((_, layer) => data.hasCustomers[layer]);
  if (customers.length) drawOverTime("customers", customers, { rangemode: "tozero", tickformat: ",d" });
  byId("customers").parentElement.hidden = !customers.length;
}

function drawResources() {
  const charts = view.plan.resources.map(() => element("div", "", { className: "chart" }));
  for (const old of byId("resources")?.children ?? []) Plotly.purge(old);
  byId("resources")?.replaceChildren(...charts);
  view.plan.resources.forEach((use, index) => {
    const from = use.steps.map((step) => step - 1);
    const used = stairs(from, use.used, `${use.name}, ${use.is_stock ? "used up" : "in use"}`, "#009e73");
    drawOverTime(charts[index], [{ ...used, fill: "tozeroy" }, stairs(from, use.amount, "there is", "#222", "dot")], { rangemode: "tozero" });
  });
}

// A repair once for each stretch of work between its pauses.
function stints(repair) {
  const edges = [repair.start - 1, ...repair.pauses.flat(), repair.end + 1];
  const all = [null, ...repair.pauses].map((_, n) => ({ ...repair, first: edges[2 * n] + 1, last: edges[2 * n + 1] - 1 }));
  return all.filter(({ first, last }) => first <= last);
}

function drawGantt() {
  const repairs = view.plan.repairs;
  const crews = [...new Set(repairs.map((r) => r.crew))].sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const bars = (name, own, first, last, label, hover, marker) => ({
    type: "bar", orientation: "h", name, marker, width: 0.8, customdata: own.map((r) => r.item),
    y: own.map((r) => crews.indexOf(r.crew)), base: own.map((r) => onAxis(first(r) - 1)), x: own.map((r) => onAxis(last(r) - first(r) + 1)),
    text: repairs.length <= MOST_LABELS ? own.map((r) => plain(label(r))) : undefined, textposition: "inside", insidetextanchor: "middle", textangle: 0,
    hoverinfo: "text", hovertext: own.map((r) => plain(hover(r))),
  });
  const traces = data.layers.map((layer, index) => {
    const own = repairs.filter((r) => data.layerOf[data.damaged[r.item]] === index).flatMap(stints);
    const thin = repairs.length <= MOST_LABELS ? 1 : 0.3;
    const line = { color: own.map((r) => (r.item === view.item ? "#000" : "#fff")), width: own.map((r) => (r.item === view.item ? 4 : thin)) };
    return bars(plain(layer), own, (r) => r.first, (r) => r.last, (r) => data.labels[r.item], (r) => `${data.names[r.item]}: ${r.period}`, { color: data.inks[index], line });
  });
  const pauses = repairs.flatMap((r) => r.pauses.map(([first, last]) => ({ ...r, first, last })));
  const hatched = { color: "#fff", pattern: { shape: "/", fgcolor: "#b5b5b5", bgcolor: "#fff", size: 6 } };
  traces.push(bars("paused", pauses, (r) => r.first, (r) => r.last, () => "", (r) => `${data.names[r.item]}: paused, as its crew is off duty`, hatched));
  const reason = (r) => `waits for ${r.idle[1]}`;
  traces.push(bars("waiting for", repairs.filter((r) => r.idle), (r) => r.idle[0], (r) => r.start - 1, (r) => r.idle[1].split(",")[0].replace("a delivery of ", ""), reason, { color: "#e3e3e3" }));
  const yaxis = { tickvals: crews.map((_, row) => row), ticktext: crews.map(plain), range: [crews.length - 0.5, -0.5], showgrid: false, zeroline: false };
  const height = 90 + crews.length * (crews.length > 12 ? 22 : 42);
  byId("gantt").style.height = `${height}px`;
  drawOverTime("gantt", traces, yaxis, { height, uniformtext: { mode: "hide", minsize: 9 }, barmode: "overlay" });
}

