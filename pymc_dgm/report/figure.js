// Every shape carries its own look, so a drawing is complete without the page's style.
const { scene } = data;
const FONT = "DejaVu Sans, Verdana, Arial, sans-serif";
const lineLook = ([stroke, width, opacity, dashes]) => ({ stroke, "stroke-width": width, "stroke-opacity": opacity, "stroke-dasharray": dashes });

function addTooltip(shape, lines) {
  const tooltip = byId("tooltip");
  shape.addEventListener("mousemove", (event) => {
    tooltip.textContent = lines().join("\n");
    tooltip.hidden = false;
    tooltip.style.left = `${Math.max(4, Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 20))}px`;
    tooltip.style.top = `${Math.min(event.clientY + 14, innerHeight - tooltip.offsetHeight - 4)}px`;
  });
  shape.addEventListener("mouseleave", () => (tooltip.hidden = true));
}

function addMarker(parent, domain, [x, y], radius) {
  const look = { fill: domain?.colour ?? "#fff", stroke: "#333", "stroke-width": 0.6 };
  if (!domain || domain.corners.length > 8) return addShape(parent, "circle", { cx: x, cy: y, r: radius, ...look });
  return addShape(parent, "polygon", { points: domain.corners.map(([u, v]) => [x + radius * u, y + radius * v]).join(" "), ...look });
}

function drawEdges(view) {
  // The strongest come first, and are drawn last.
  for (let place = view.paths.length - 1; place >= 0; place--) {
    const edge = view.edges[place];
    edge.line = addShape(view.svg, "path", { d: view.paths[place], class: "edge", fill: "none" });
    if (view.heads.length) edge.head = addShape(view.svg, "polygon", { points: view.heads[place], class: "head" });
    addTooltip(edge.line, () => [
      `${nodes[edge.source].name} ${edge.head ? "→" : "–"} ${nodes[edge.target].name}`,
      `${view.isDifference ? "difference" : "weight"} ${weightText(edge)}, 95% interval ${fixed(scaled(edge, "lower"))} to ${fixed(scaled(edge, "upper"))}`,
      ...(edge.between ? [edge.between] : []),
      `inclusion ${inclusionText(edge)}, Bayes factor ${factorText(edge)}`,
    ]);
  }
}

function focusOn(index) {
  byId("network").classList.toggle("focused", index !== null);
  for (const edge of views.flatMap((view) => view.edges.slice(0, view.paths.length))) {
    for (const part of [edge.line, edge.head]) part?.classList.toggle("near", edge.source === index || edge.target === index);
  }
}

function aboutNode(node, index) {
  const row = !scale().overall && rowsOf(scale().centrality).find((row) => row.node === index);
  return [
    node.name,
    ...(node.label !== node.name ? [node.label] : []),
    ...(scene.domains.length ? [scene.domains[scene.codes[index]].label] : []),
    `${node.kind}: ${node.levels}`,
    ...(row ? measures().map((key) => `${key.replaceAll("_", " ")} ${intervalText(row, key)}`) : []),
    `R-hat ${fixed(node.r_hat, 3)}, effective sample size ${fixed(node.ess, 0)}`,
  ];
}

function drawNodes(svg) {
  nodes.forEach((node, index) => {
    const marker = addMarker(svg, scene.domains[scene.codes[index]], scene.points[index], scene.radius);
    marker.classList.add("node");
    addTooltip(marker, () => aboutNode(node, index));
    marker.addEventListener("mouseenter", () => focusOn(index));
    marker.addEventListener("mouseleave", () => focusOn(null));
  });
  scene.texts.forEach((text, index) => {
    const [[x, y], [across, down], lines] = [scene.anchors[index], scene.sides[index], text.split("\n")];
    const halo = across || down ? { stroke: "#fff", "stroke-width": 0.25 * scene.font, "stroke-linejoin": "round", "paint-order": "stroke" } : {};
    lines.forEach((line, row) => {
      const baseline = y + scene.font * (1.1 * (row + ((down - 1) * lines.length + 1) / 2) + 0.36);
      addShape(svg, "text", { x, y: baseline, "font-size": scene.font, "text-anchor": ["end", "middle", "start"][across + 1], ...halo }).textContent = line;
    });
  });
}

function drawFigures() {
  const [, , width, height] = scene.box;
  byId("network").style.cssText = `--tallest: min(${(88 * width) / height}vh, ${2 * width}px); --least: ${1.1 * width}px`;
  for (const view of views) {
    const figure = add(byId("network"), "figure");
    if (view.title) add(figure, "figcaption", { textContent: view.title });
    const label = { role: "img", "aria-label": "A network; the tables below list the same edges" };
    view.svg = addShape(add(figure, "div", { className: "frame" }), "svg", { viewBox: scene.box.join(" "), "font-family": FONT, ...label });
    for (const domain of scene.domains) if (domain.region) addShape(view.svg, "polygon", { points: domain.region.join(" "), fill: domain.shade });
    drawEdges(view);
    drawNodes(view.svg);
  }
  nodes.forEach((node, index) => {
    const short = (scene.texts[index] ?? node.name).replace(/(?<=-)\n/g, "").replaceAll("\n", " ");
    if (node.label === short) return;
    byId("key").parentNode.hidden = false;
    const item = add(byId("key"), "li");
    add(item, "strong", { textContent: short });
    item.append(`: ${[...new Set([node.name, node.label])].filter((text) => text !== short).join(", ")}`);
  });
}

function restyle() {
  views.forEach((view, panel) =>
    scale().lines[panel].forEach((look, place) => {
      const edge = view.edges[place];
      for (const [name, value] of Object.entries(lineLook(look))) edge.line.setAttribute(name, value);
      edge.head?.setAttribute("fill", look[0]);
      edge.head?.setAttribute("fill-opacity", look[2]);
      for (const part of [edge.line, edge.head]) if (part) part.style.display = isAbove(edge) ? "" : "none";
    }),
  );
  byId("legend").replaceChildren();
  const addEntry = (label) => {
    const entry = add(byId("legend"), "span");
    const svg = addShape(entry, "svg", { viewBox: "0 0 20 10" });
    entry.append(label);
    return svg;
  };
  for (const [label, look] of scale().legend) addShape(addEntry(label), "path", { d: "M0,5H20", ...lineLook(look) });
  for (const domain of scene.domains) addMarker(addEntry(domain.label), domain, [14, 5], 3.8);
}

let zoom = 1;

function zoomBy(factor) {
  const frames = views.map((view) => view.svg.parentNode);
  const middles = frames.map((frame) => [(frame.scrollLeft + frame.clientWidth / 2) / frame.scrollWidth, (frame.scrollTop + frame.clientHeight / 2) / frame.scrollHeight]);
  zoom *= factor;
  byId("network").style.setProperty("--zoom", zoom);
  byId("network").classList.toggle("zoomed", zoom > 1.01);
  [byId("smaller").disabled, byId("larger").disabled] = [zoom < 1.01, zoom > 7];
  frames.forEach((frame, k) => frame.scrollTo(middles[k][0] * frame.scrollWidth - frame.clientWidth / 2, middles[k][1] * frame.scrollHeight - frame.clientHeight / 2));
}

// The drawings as they are now, with their titles, legend and key, as one SVG file.
function standAlone() {
  const [left, top, width, height] = scene.box;
  const columns = views.length === 4 ? 2 : Math.min(views.length, 3);
  const [room, title] = [Math.max(columns * width, 200), views.length > 1 ? 18 : 0];
  const sheet = addShape(document.body, "svg", { "font-family": FONT, "font-size": 8 });
  const write = (text, attributes) => Object.assign(addShape(sheet, "text", attributes), { textContent: text });
  const copy = (svg, x, y) => {
    const shapes = [...svg.children].filter((shape) => shape.style.display !== "none");
    addShape(sheet, "g", { transform: `translate(${x},${y})` }).append(...shapes.map((shape) => shape.cloneNode(true)));
  };
  views.forEach((view, place) => {
    const [x, y] = [(place % columns) * width, Math.floor(place / columns) * (height + title) + title];
    if (view.title) write(view.title, { x: x + width / 2, y: y - 4, "font-size": 10, "text-anchor": "middle" });
    copy(view.svg, x - left, y - top);
  });
  let [x, y] = [4, Math.ceil(views.length / columns) * (height + title) + 14];
  for (const entry of byId("legend").children) {
    const label = write(entry.textContent, {});
    const length = 24 + label.getComputedTextLength();
    if (x > 4 && x + 1.05 * length > room - 10) [x, y] = [4, y + 12];
    copy(entry.firstChild, x, y - 8);
    label.setAttribute("transform", `translate(${x + 24},${y})`);
    x += length + 10;
  }
  for (const item of [byId("unit"), ...byId("key").children]) {
    y += 12;
    let line = write("", { x: 4, y });
    for (const word of item.textContent.split(/(?<=\s)/)) {
      const before = line.textContent;
      line.textContent += word;
      if (before && line.getComputedTextLength() > room - 20) [line.textContent, line] = [before, write(word, { x: 16, y: (y += 10) })];
    }
  }
  for (const [name, value] of Object.entries({ viewBox: `0 0 ${room} ${y + 6}`, width: `${room}pt`, height: `${y + 6}pt` })) sheet.setAttribute(name, value);
  sheet.remove();
  return new XMLSerializer().serializeToString(sheet).replace(/[\x00-\x08\x0b\x0c\x0e-\x1f]/g, " "); // XML has no such characters
}

function download() {
  const href = URL.createObjectURL(new Blob([standAlone()], { type: "image/svg+xml" }));
  Object.assign(document.createElement("a"), { href, download: "network.svg" }).click();
}
