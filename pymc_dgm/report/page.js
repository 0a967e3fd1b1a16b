"use strict";
// Names reach the page only through textContent, so they stay text.
const byId = (id) => document.getElementById(id);
const { nodes, edges } = JSON.parse(byId("data").textContent);
const UNIT = 100; // drawing units between neighbouring nodes
const PAGE = 200; // table rows at a time

const fixed = (value, digits = 2) => (value === null ? "–" : value.toFixed(digits));
const weightText = (edge) => (edge.signed ? fixed(edge.weight) : `${fixed(edge.weight)} (no sign)`);
const factorText = (edge) =>
  edge.bayes_factor === null
    ? "set by prior"
    : edge.is_bound && edge.bayes_factor === 1
      ? "too few draws"
      : (edge.is_bound ? (edge.bayes_factor > 1 ? "≥ " : "≤ ") : "") + edge.bayes_factor.toLocaleString("en", { maximumSignificantDigits: 3 });
const isShown = (edge) => edge.inclusion >= Number(byId("threshold").value);

function addShape(tag, attributes) {
  const shape = document.createElementNS(byId("network").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  return byId("network").appendChild(shape);
}

function addTooltip(shape, lines) {
  const tooltip = byId("tooltip");
  shape.addEventListener("mousemove", (event) => {
    tooltip.textContent = lines().join("\n");
    tooltip.hidden = false;
    tooltip.style.left = `${Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 20)}px`;
    tooltip.style.top = `${Math.min(event.clientY + 14, innerHeight - tooltip.offsetHeight - 4)}px`;
  });
  shape.addEventListener("mouseleave", () => (tooltip.hidden = true));
}

function focusOn(index) {
  byId("network").classList.toggle("focused", index !== null);
  for (const edge of edges) edge.line.classList.toggle("near", edge.source === index || edge.target === index);
}

function drawEdges(radius) {
  // The edges come strongest first. A few outliers must not make all the others hairlines.
  const widest = Math.abs(edges[Math.floor(edges.filter(isShown).length / 100)]?.weight) || 1;
  const isDense = edges.filter(isShown).length > 200;
  for (const edge of [...edges].reverse()) {
    const [from, to, size] = [nodes[edge.source], nodes[edge.target], Math.min(1, Math.abs(edge.weight) / widest)];
    edge.line = addShape("line", {
      x1: from.x * UNIT, y1: from.y * UNIT, x2: to.x * UNIT, y2: to.y * UNIT,
      class: !edge.signed ? "unsigned" : edge.weight < 0 ? "negative" : "positive",
      "stroke-width": radius * (0.05 + 0.3 * size),
      "stroke-opacity": (0.12 + 0.83 * edge.inclusion ** 2) * (isDense ? 0.1 + 0.9 * size ** 0.8 : 1),
    });
    addTooltip(edge.line, () => [
      `${from.name} – ${to.name}`,
      `weight ${weightText(edge)}, 95% interval ${fixed(edge.lower)} to ${fixed(edge.upper)}`,
      `inclusion ${fixed(edge.inclusion)}, Bayes factor ${factorText(edge)}`,
    ]);
  }
}

function drawNodes(radius, namesFit) {
  nodes.forEach((node, index) => {
    const circle = addShape("circle", { cx: node.x * UNIT, cy: node.y * UNIT, r: radius });
    const measure = (key) =>
      `${key.replace("_", " ")} ${fixed(node[key], 1)} (${fixed(node[`${key}_lower`], 1)} to ${fixed(node[`${key}_upper`], 1)})`;
    addTooltip(circle, () => [
      node.name,
      ...(node.label && node.label !== node.name ? [node.label] : []),
      `${node.kind}: ${node.levels}`,
      ...["degree", "strength", "expected_influence"].filter((key) => node[key] !== null).map(measure),
      `R-hat ${fixed(node.r_hat, 3)}, effective sample size ${fixed(node.ess, 0)}`,
    ]);
    circle.addEventListener("mouseenter", () => focusOn(index));
    circle.addEventListener("mouseleave", () => focusOn(null));
  });
  for (const node of nodes) {
    const y = node.y * UNIT + (namesFit ? 0 : 1.6 * radius);
    addShape("text", { x: node.x * UNIT, y, "font-size": 0.75 * radius }).textContent = node.name;
  }
}

function drawNetwork() {
  const namesFit = nodes.every((node) => node.name.length <= 4);
  const radius = Math.min(namesFit ? 44 : 34, 10 + (namesFit ? 3.2 : 2) * Math.sqrt(nodes.length));
  drawEdges(radius);
  drawNodes(radius, namesFit);
  const box = byId("network").getBBox();
  const padding = Math.max(radius, (8 * UNIT - box.width) / 2);
  byId("network").setAttribute("viewBox", [box.x - padding, box.y - radius, box.width + 2 * padding, box.height + 2 * radius].join(" "));
}

const numberColumn = (title, key, text = (edge) => fixed(edge[key])) => ({ title, text, value: (edge) => edge[key] ?? -Infinity, isNumber: true });
const textColumn = (title, text) => ({ title, text, value: text });
const COLUMNS = [
  textColumn("Source", (edge) => nodes[edge.source].name),
  textColumn("Target", (edge) => nodes[edge.target].name),
  numberColumn("Weight", "weight", weightText),
  numberColumn("Lower", "lower"),
  numberColumn("Upper", "upper"),
  numberColumn("Inclusion", "inclusion"),
  numberColumn("Bayes factor", "bayes_factor", factorText),
  textColumn("Evidence", (edge) => edge.evidence),
  numberColumn("R-hat", "r_hat", (edge) => fixed(edge.r_hat, 3)),
  numberColumn("ESS", "ess", (edge) => fixed(edge.ess, 0)),
  numberColumn("MC error", "inclusion_mcse", (edge) => fixed(edge.inclusion_mcse, 3)),
];
const sorted = [...edges];
let rowLimit = PAGE;

function listEdges() {
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const names = (edge) => `${nodes[edge.source].name}\n${nodes[edge.target].name}`.toLowerCase();
  const matches = sorted.filter((edge) => isShown(edge) && words.every((word) => names(edge).includes(word)));
  const body = byId("edges").tBodies[0];
  body.replaceChildren();
  for (const edge of matches.slice(0, rowLimit)) {
    const row = body.insertRow();
    for (const column of COLUMNS) {
      Object.assign(row.insertCell(), { textContent: column.text(edge), className: column.isNumber ? "number" : "" });
    }
  }
  byId("listed").textContent = `${body.rows.length} of ${matches.length} edges above the threshold`;
  byId("more").hidden = matches.length <= rowLimit;
}

function addHeaders() {
  const row = byId("edges").tHead.rows[0];
  const collator = new Intl.Collator(undefined, { numeric: true });
  for (const column of COLUMNS) {
    const header = row.appendChild(Object.assign(document.createElement("th"), { className: column.isNumber ? "number" : "" }));
    header.appendChild(document.createElement("button")).textContent = column.title;
    header.addEventListener("click", () => {
      const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of row.cells) other.removeAttribute("aria-sort");
      header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const compare = column.isNumber ? (a, b) => (a > b) - (a < b) : collator.compare;
      sorted.sort((a, b) => sign * compare(column.value(a), column.value(b)));
      listEdges();
    });
  }
}

function applyThreshold() {
  for (const edge of edges) edge.line.style.display = isShown(edge) ? "" : "none";
  byId("shown").textContent = `${Number(byId("threshold").value).toFixed(2)}: ${edges.filter(isShown).length} edges`;
  listEdges();
}

drawNetwork();
addHeaders();
applyThreshold();
byId("threshold").addEventListener("input", applyThreshold);
byId("search").addEventListener("input", listEdges);
byId("more").addEventListener("click", () => {
  rowLimit += PAGE;
  listEdges();
});
