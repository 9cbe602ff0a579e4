// The map's labels. Plotly lets labels overprint each other, so they are placed here, in pixels.
// Each label takes the first free place around its mark. A label that finds none is left out.
const SVG = "http://www.w3.org/2000/svg";
const LABEL_HEIGHT = 16;
const LABEL_GAP = 2;
const LONGEST_LABEL = 32; // characters
const MOST_OF_A_KIND = 60; // with more marks of a kind in view, their labels would hide the network
const DIRECTIONS = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];
let labelGroups = null;

// A node's title ends with its name in brackets, if it has a name.
function siteName(node) {
  const title = data.nodes[node], before = ` ${data.ids[node]} (`, at = title.indexOf(before);
  return at < 0 ? data.ids[node] : title.slice(at + before.length, -1);
}

// The kinds of mark that get labels, in the order in which they get room.
function groupsToLabel(state) {
  const damage = (items, color) => items.map((item) => ({ component: data.damaged[item], text: data.labels[item], color }));
  const nodes = nodeCount <= MOST_LABELS ? data.ids : [];
  return [
    { kind: "site", size: STAR_SIZE, weight: 700, marks: data.critical.map((node) => ({ component: node, text: siteName(node), color: "#000" })) },
    { kind: "damage", size: dotSize + 4, weight: 600, marks: damage(state.repairing, INK.repairing) },
    { kind: "damage", size: dotSize + 4, weight: 600, marks: damage([...state.broken, ...state.light], INK.broken) },
    { kind: "node", size: dotSize * 1.3, weight: 400, marks: nodes.map((text, node) => ({ component: node, text, color: "#444" })) },
  ];
}

const boxAround = (x, y, width, height) => ({ left: x - width / 2, right: x + width / 2, top: y - height / 2, bottom: y + height / 2 });
const overlaps = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
const encloses = (a, b) => a.left <= b.left && b.right <= a.right && a.top <= b.top && b.bottom <= a.bottom;

// The boxes that a label of this width could take around a mark, the nearest first.
function placesAround({ x, y, size }, width) {
  return [0, LABEL_HEIGHT / 2].flatMap((further) => DIRECTIONS.map(([across, down]) => {
    const reach = size / 2 + 1 + further;
    return boxAround(x + across * (reach + width / 2), y + down * (reach + LABEL_HEIGHT / 2), width, LABEL_HEIGHT);
  }));
}

function labelElement({ text, color, weight, kind }) {
  const label = document.createElementNS(SVG, "text"), letters = [...text];
  label.textContent = letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : text;
  label.setAttribute("class", kind);
  label.style.cssText = `font: ${weight} 12px system-ui, sans-serif; fill: ${color}; stroke: #fff; stroke-width: 3px; stroke-linejoin: round; paint-order: stroke; text-anchor: middle; dominant-baseline: central; pointer-events: none`;
  return label;
}

// The marks that are in view and get a label, at their pixels. A component gets only its first.
function marksInView(frame, xaxis, yaxis) {
  const seen = new Set();
  return labelGroups.flatMap(({ marks, ...look }) => {
    const shown = marks
      .map((mark) => ({ ...mark, ...look, x: frame.left + xaxis.l2p(middle(data.x)(mark.component)), y: frame.top + yaxis.l2p(middle(data.y)(mark.component)) }))
      .filter(({ x, y }) => encloses(frame, boxAround(x, y, 0, 0)));
    return shown.length > MOST_OF_A_KIND ? [] : shown.filter(({ component }) => !seen.has(component) && seen.add(component));
  });
}

function placeLabels() {
  const map = byId("map"), { xaxis, yaxis } = map._fullLayout, paper = map.querySelector(".infolayer").ownerSVGElement;
  const layer = paper.querySelector(".labels") ?? paper.appendChild(document.createElementNS(SVG, "g"));
  layer.setAttribute("class", "labels");
  const frame = { left: xaxis._offset, right: xaxis._offset + xaxis._length, top: yaxis._offset, bottom: yaxis._offset + yaxis._length };
  const marks = marksInView(frame, xaxis, yaxis), labels = marks.map(labelElement);
  layer.replaceChildren(...labels);
  const widths = labels.map((label) => label.getComputedTextLength() + 2 * LABEL_GAP);
  const buttons = map.querySelector(".modebar")?.getBoundingClientRect() ?? { width: 0, height: 0 };
  const taken = [{ ...frame, left: frame.right - buttons.width - LABEL_GAP, bottom: frame.top + buttons.height + LABEL_GAP }];
  const symbols = marks.map(({ x, y, size }) => boxAround(x, y, size, size));
  marks.forEach((mark, index) => {
    const free = placesAround(mark, widths[index]).filter((box) => encloses(frame, box) && !taken.some((other) => overlaps(box, other)));
    // A critical site's name may cover a symbol rather than be left out.
    const box = free.find((each) => !symbols.some((symbol) => overlaps(each, symbol))) ?? (mark.kind === "site" && free[0]);
    if (!box) return labels[index].remove();
    taken.push(box);
    labels[index].setAttribute("x", (box.left + box.right) / 2);
    labels[index].setAttribute("y", (box.top + box.bottom) / 2);
  });
}

function labelMap(state) {
  if (!labelGroups) {
    byId("map").on("plotly_afterplot", placeLabels); // after a zoom, a pan or a resize
    byId("map").on("plotly_relayouting", () => byId("map").querySelector(".labels").replaceChildren()); // while it is dragged
  }
  labelGroups = groupsToLabel(state);
  placeLabels();
}
