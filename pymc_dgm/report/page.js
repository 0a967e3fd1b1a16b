const listed = views.at(-1).isDifference ? [views.at(-1), ...views.slice(0, -1)] : views;
const tables = [
  ...listed.map((view, place) => edgeTable(`edges${place || ""}`, view)),
  centralityTable(),
  ...(scale().overall ? [overallTable()] : []),
];
const listAll = () => tables.forEach((table) => table.list());

function update() {
  restyle();
  listAll();
  const count = listed[0].edges.filter(isAbove).length;
  const noun = `${listed[0].isDifference ? "difference" : views.length > 1 ? "arrow" : "edge"}${count === 1 ? "" : "s"}`;
  byId("shown").textContent = `${Number(byId("threshold").value).toFixed(2)}: ${count} ${noun}`;
  for (const id of ["meaning", "unit", "methods", "results"]) byId(id).textContent = scale()[id];
}

function setPrinting(is) {
  isPrinting = is;
  listAll();
}

drawFigures();
update();
for (const id of ["threshold", "scale"]) byId(id).addEventListener("input", update);
for (const id of ["search", "listing"]) byId(id).addEventListener("input", listAll);
byId("larger").addEventListener("click", () => zoomBy(1.5));
byId("smaller").addEventListener("click", () => zoomBy(1 / 1.5));
byId("download").addEventListener("click", download);
addEventListener("scroll", () => (byId("tooltip").hidden = true), true);
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
matchMedia("print").addEventListener("change", (event) => setPrinting(event.matches));
