const PAPER_WIDTH = 660;
const some = (names, count) => names.slice(0, 6).join(", ") + (count > 6 ? ` and ${count - 6} more` : "");

function restores(repair) {
  const parts = repair.amounts.flatMap((amount, index) =>
    amount ? [`${`${number(amount)} ${data.units[index]}`.trim()} of ${data.layers[index]}'s demand (${number((100 * amount) / data.demand[index])}%)`] : []);
  if (!parts.length) return "Restores: nothing by itself. Other routes serve the same demand.";
  return `Restores: ${parts.join(" and ")} ${moment(repair.at)}, for ${some(repair.serves.map((node) => data.nodes[node]), repair.consumers)}.`;
}

function waits(repair) {
  const until = (item) => (view.repairs.has(item) ? `done ${moment(view.repairs.get(item).end)}` : "not repaired");
  const parts = repair.waits.map((item) => `${data.names[item]} (${until(item)})`);
  const before = view.plan.repairs.findLast((r) => r.crew === repair.crew && r.end < repair.start);
  if (repair.idle) parts.push(repair.idle[1]);
  else if (before) parts.push(`its crew, to finish ${data.names[before.item]}`);
  return `Waits for: ${parts.join("; ") || "nothing"}.`;
}

function describe() {
  const repair = view.repairs.get(view.item);
  let lines = ["Select a repair, in the list or on a chart, to see what it restores and what it waits for."];
  if (repair) lines = [`${repair.crew}, ${repair.period}${repair.underWay ? ", already under way" : ""}.`, restores(repair), waits(repair)];
  else if (view.item !== null) lines = ["This plan leaves it unrepaired."];
  const heading = view.item === null ? [] : [element("h3", data.names[view.item])];
  byId("detail").replaceChildren(...heading, ...lines.map((line) => element("p", line)));
}

function showTime() {
  const state = stateNow();
  const now = view.step ? moment(view.step) : "before any repair";
  byId("now").textContent = now;
  byId("time").setAttribute("aria-valuetext", now);
  const parts = [
    `${state.broken.length} broken, ${state.repairing.length} under repair, ${state.done.length} repaired`,
    `${counted(state.unserved.length, "consumer")} unserved, wholly or partly`,
    `${state.dead.length} whole but dead`,
    data.stops.includes(false) && `${state.light.length} leaking or lightly damaged`,
    data.hasPressure.includes(true) && `${state.low.length} at low pressure`,
    data.hasLimits && `${counted(state.full.length, "line")} at the limit`,
  ];
  byId("status").textContent = `${parts.filter(Boolean).join("; ")}.`;
  drawMap(state);
  for (const chart of document.querySelectorAll(".js-plotly-plot:not(#map)")) Plotly.relayout(chart, { shapes: nowLine() });
}

function drawAll() {
  drawService();
  drawGantt();
  drawResources();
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
    ...view.plan.repairs.map((r) => element("option", `${r.period}: ${data.names[r.item]}`, { value: r.item })),
    ...left.map((item) => element("option", `not repaired: ${data.names[item]}`, { value: item })),
  );
  byId("rows").replaceChildren(...view.plan.repairs.map((r) => {
    const row = element("tr", "");
    row.append(...[r.period, r.crew, data.names[r.item]].map((text) => element("td", text)));
    return row;
  }));
  select(view.item);
}

function setPrinting(printing) {
  view.width = printing ? PAPER_WIDTH : undefined;
  for (const sheet of document.querySelectorAll(".sheet")) {
    if (printing) sheet.wasOpen = sheet.open;
    else sheet.classList.remove("alone");
    sheet.open = printing || sheet.wasOpen;
  }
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
for (const button of document.querySelectorAll(".sheet button")) {
  button.addEventListener("click", () => {
    button.closest(".sheet").classList.add("alone");
    print();
  });
}
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
