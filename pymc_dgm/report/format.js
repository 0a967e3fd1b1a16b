"use strict";
// Users' text reaches the page only through textContent, so it stays text.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const scale = () => data.scales[byId("scale").value];

function rowsOf(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, row) => Object.fromEntries(names.map((name) => [name, columns[name][row]])));
}

const nodes = rowsOf(data.nodes);
const views = data.views.map((view) => ({ ...view, edges: rowsOf(view.edges) }));

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function addShape(parent, tag, attributes = {}) {
  const shape = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  return parent.appendChild(shape);
}

const fixed = (value, digits = 2) => (value === null ? "–" : value.toFixed(digits).replace(/^-(?=[0.]+$)/, ""));
const scaled = (edge, key) => edge[key] * scale().factors[edge.source] * scale().factors[edge.target];
const weightText = (edge) => fixed(scaled(edge, "weight")) + (edge.signed ? "" : " (no sign)");
const inclusionText = (edge) => fixed(edge.inclusion) + (edge.directions_disagree ? "†" : "") + (edge.rests_on_prior ? "*" : "");
const intervalText = (row, key) => (row[key] === null ? "–" : `${fixed(row[key])} [${fixed(row[`${key}_lower`])}, ${fixed(row[`${key}_upper`])}]`);
const measures = () => Object.keys(scale().centrality).filter((key) => `${key}_lower` in scale().centrality);
const isAbove = (edge) => edge.inclusion >= Number(byId("threshold").value);

function factorText(edge) {
  if (edge.bayes_factor === null) return "set by prior";
  if (edge.is_bound && edge.bayes_factor === 1) return "too few draws";
  const sign = edge.is_bound ? (edge.bayes_factor > 1 ? "≥ " : "≤ ") : "";
  return sign + edge.bayes_factor.toLocaleString("en", { maximumSignificantDigits: 3 });
}
