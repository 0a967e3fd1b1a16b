const PAGE = 200; // rows at a time, except in print
const collator = new Intl.Collator(undefined, { numeric: true });
const textColumn = (title, text) => ({ title, text, value: text });
const numberColumn = (title, value, text = (row) => fixed(value(row))) => ({ title, text, value: (row) => value(row) ?? -Infinity, isNumber: true });
let isPrinting = false;

class Table {
  // `rows` gives those to list now. `order` is the column by which they first descend.
  constructor(id, columns, rows, noun, order = null) {
    Object.assign(this, { columns, rows, noun, order, sign: -1, limit: PAGE });
    const table = add(add(byId(id), "div", { className: "scroll" }), "table");
    this.head = table.createTHead().insertRow();
    this.body = table.createTBody();
    const foot = add(byId(id), "p", { className: "listed small", hidden: !noun });
    this.count = add(foot, "span");
    this.more = add(foot, "button", { type: "button", className: "more", textContent: "Show more" });
    this.more.addEventListener("click", () => this.list((this.limit += PAGE)));
    for (const column of columns) {
      const header = add(this.head, "th", { className: column.isNumber ? "number" : "" });
      add(header, "button", { textContent: column.title });
      header.addEventListener("click", () => {
        [this.order, this.sign] = [column, this.order === column ? -this.sign : 1];
        this.list();
      });
    }
  }

  list(limit = isPrinting ? Infinity : this.limit) {
    const rows = [...this.rows()];
    const compare = this.order?.isNumber ? (a, b) => (a > b) - (a < b) : collator.compare;
    if (this.order) rows.sort((a, b) => this.sign * compare(this.order.value(a), this.order.value(b)));
    this.columns.forEach((column, place) => {
      this.head.cells[place].ariaSort = column !== this.order ? null : this.sign > 0 ? "ascending" : "descending";
    });
    this.body.replaceChildren();
    const painters = this.columns.map((column) => column.painter?.(rows));
    for (const row of rows.slice(0, limit)) {
      const line = add(this.body, "tr");
      this.columns.forEach((column, place) => {
        const cell = add(line, "td", { textContent: column.text(row), className: column.isNumber ? "number" : "" });
        painters[place]?.(cell, row);
      });
    }
    this.count.textContent = `${Math.min(limit, rows.length)} of ${rows.length} ${this.noun} `;
    this.more.hidden = rows.length <= limit;
  }
}

// For each word, the nodes that it finds: the one of exactly that name, or else all whose name or text holds it.
function searched() {
  const query = byId("search").value.trim().toLowerCase();
  const isName = (word) => (node) => node.name.toLowerCase() === word;
  return (nodes.some(isName(query)) ? [query] : query.split(/\s+/)).map((word) => {
    const holds = (node) => `${node.name}\n${node.label}`.toLowerCase().includes(word.replace(/\*$/, ""));
    return nodes.map(nodes.some(isName(word)) ? isName(word) : holds);
  });
}

function edgeTable(id, view) {
  const of = (key) => (edge) => edge[key];
  const columns = [
    textColumn("Source", (edge) => nodes[edge.source].name),
    textColumn("Target", (edge) => nodes[edge.target].name),
    textColumn("Evidence", (edge) => view.classes[edge.evidence]),
    ...(view.edges[0]?.between ? [textColumn("Between", of("between"))] : []),
    numberColumn(view.isDifference ? "Difference" : "Weight", (edge) => scaled(edge, "weight"), weightText),
    numberColumn("Lower", (edge) => scaled(edge, "lower")),
    numberColumn("Upper", (edge) => scaled(edge, "upper")),
    numberColumn("Inclusion", of("inclusion"), inclusionText),
    numberColumn("Bayes factor", of("bayes_factor"), factorText),
    numberColumn("R-hat", of("r_hat"), (edge) => fixed(edge.r_hat, 3)),
    numberColumn("ESS", of("ess"), (edge) => fixed(edge.ess, 0)),
    numberColumn("MC error", of("inclusion_mcse"), (edge) => fixed(edge.inclusion_mcse, 3)),
  ];
  const rows = () => {
    const [words, wanted] = [searched(), byId("listing").value];
    const isWanted = wanted === "drawn" ? isAbove : (edge) => wanted === "all" || edge.evidence === Number(wanted);
    const found = view.edges.filter((edge) => isWanted(edge) && words.every((finds) => finds[edge.source] || finds[edge.target]));
    return found.sort((a, b) => Math.abs(scaled(b, "weight")) - Math.abs(scaled(a, "weight")));
  };
  return new Table(id, columns, rows, "pairs");
}

// A measure as figures, and as a dot with a bar on an axis that all rows share.
function intervalColumn(key) {
  const title = key[0].toUpperCase() + key.slice(1).replaceAll("_", " ");
  const painter = (rows) => {
    const low = rows.reduce((least, row) => Math.min(least, row[`${key}_lower`]), 0);
    const high = rows.reduce((most, row) => Math.max(most, row[`${key}_upper`]), 0);
    const at = (value) => 3 + (64 * (value - low)) / (high - low || 1);
    return (cell, row) => {
      const svg = addShape(cell, "svg", { viewBox: "0 0 70 10", "aria-hidden": true });
      if (row[key] === null) return;
      addShape(svg, "path", { d: `M${at(0)},0v10`, stroke: "#999", "stroke-width": 0.6 });
      addShape(svg, "path", { d: `M${at(row[`${key}_lower`])},5H${at(row[`${key}_upper`])}`, stroke: "#7fb8d8", "stroke-width": 2 });
      addShape(svg, "circle", { cx: at(row[key]), cy: 5, r: 2.2, fill: "#0072b2" });
    };
  };
  return { ...numberColumn(title, (row) => row[key], (row) => intervalText(row, key)), painter };
}

const groupsText = (row) => [row.first, row.second].filter((label) => label !== "").join(" less ");

function centralityTable() {
  const figures = measures().map(intervalColumn);
  const columns = [textColumn("Node", (row) => nodes[row.node].name), ...(scale().overall ? [textColumn("Between", groupsText)] : []), ...figures];
  return new Table("centrality", columns, () => rowsOf(scale().centrality), "rows", figures[1]);
}

function overallTable() {
  const figures = ["Mean", "Lower", "Upper"].map((title) => numberColumn(title, (row) => row[title.toLowerCase()]));
  return new Table("overall", [textColumn("Quantity", (row) => row.quantity), textColumn("Groups", groupsText), ...figures], () => rowsOf(scale().overall), "");
}
