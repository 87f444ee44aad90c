"use strict";
// A design's map. Its marks and names keep their size in pixels, however it is scaled or zoomed.
const ALERT = "#e11d48", MOST_NAMES = 60;

function drawLinks(svg, network, design, { path }, tint, small) {
  const spokes = design.spokes ? [...design.allocation.entries()].filter(([node, hub]) => node !== hub && hub !== null) : [];
  const lines = [...spokes.map(([node, hub]) => ["access", node, hub, network.volumes?.[node]]), ...design.lines];
  const most = lines.reduce((top, line) => Math.max(top, line[3] ?? 0), 0), crowded = design.hubs.length > 8 && !design.parents;
  if (design.route) add(svg, "path", { d: path(design.route[1]), fill: "none", stroke: ALERT, "stroke-width": 14, "stroke-linecap": "round", opacity: 0.4, class: "route" });
  const arrows = [], isAdded = (from, to) => design.changed.some((it) => it.join() === `added,one-way,${from},${to}`);
  for (const [change, kind, from, to] of design.changed) {
    const [spoke, link] = change === "added" ? [4, 12] : [0.8, 1.6], look = change === "added" ? { opacity: 0.25 } : { opacity: 0.7, "stroke-dasharray": "7 3 1 3" };
    const line = add(svg, "path", { d: path([from, to]), fill: "none", class: change, stroke: data.marks[change], "stroke-width": kind === "connection" ? spoke * small : link, ...look });
    if (change === "dropped" && kind === "one-way") arrows.push([line, link, data.marks.dropped]);
  }
  for (const [kind, from, to, flow] of lines) {
    const access = kind === "access" || kind === "further", thinnest = access ? 0.7 * small ** 0.7 : crowded ? 0.3 : 0.7;
    const width = most ? Math.max(((crowded ? 6 : 9) * flow) / most, thinnest) : thinnest * (access ? 1.5 : 3);
    const look = { stroke: access ? tint(to) : INK, "stroke-width": width, opacity: access ? 0.35 + 0.35 * small : crowded ? 0.35 : 0.55 };
    if (kind === "direct") Object.assign(look, { stroke: data.marks.direct, "stroke-width": 1.3, opacity: 0.8 });
    const dashes = { feeder: "9 3", further: "5 4", direct: "1.5 2" }[kind] ?? "none";
    const line = add(svg, "path", { d: path([from, to]), fill: "none", "stroke-dasharray": dashes, ...look });
    const ends = `${network.names[from]} ${kind === "one-way" ? "→" : "–"} ${network.names[to]}`;
    if (!access) add(line, "title", {}, `${ends}${most ? `: a ${kind === "direct" ? "direct " : ""}flow of ${format(flow)} ${network.units.flow ?? ""}` : ""}`);
    if (kind === "one-way") arrows.push([line, width, isAdded(from, to) ? "#15803d" : INK]);
  }
  return { flowing: most > 0, arrows };
}

// A head on each one-way link, a little past its middle. This returns the function that sizes them.
function drawArrows(svg, arrows) {
  const heads = arrows.map(([line, width, fill]) => {
    const length = line.getTotalLength(), [from, to] = [0.6, 0.601].map((share) => line.getPointAtLength(share * length)), r = 3.5 + 0.6 * width;
    const head = add(svg, "polygon", { points: `${1.4 * r},0 ${-r},${r} ${-r},${-r}`, fill, stroke: "white", "stroke-width": 0.6, class: "arrow" });
    return [head, `translate(${from.x} ${from.y}) rotate(${Math.atan2(to.y - from.y, to.x - from.x) / RADIAN})`];
  });
  return ({ unit }) => heads.forEach(([head, place]) => head.setAttribute("transform", `${place} scale(${unit})`));
}

// The shares of a node's outflow that bypass the hubs, as sectors of a disc.
function drawSectors(group, design, node, r) {
  let start = 0;
  for (const [way, shares] of Object.entries(design.bypassing).filter(([, shares]) => shares[node])) {
    const ring = { r: r / 2, fill: "none", "stroke-width": r, pathLength: 1, "stroke-dasharray": `${shares[node]} 1` };
    add(group, "circle", { ...ring, stroke: data.marks[way], opacity: 0.5, transform: `rotate(${360 * start - 90})`, class: way });
    start += shares[node];
  }
}

// This returns the function that sizes the marks and places the names, for a view.
function drawNodes(svg, { names, sizes, far }, design, { at }, tint, small) {
  const [opened, closed, moved] = design.changes ?? [[], design.down === undefined ? [] : [design.down], {}], marks = [];
  const mark = (node) => marks[marks.push([add(svg, "g"), node]) - 1][0];
  const radius = (node) => (3.8 * small + 1) * sizes[node];
  design.allocation.forEach((hub, node) => {
    const share = design.shares ? design.shares[1][node] : 1;
    const look = { fill: tint(hub), "fill-opacity": share ** 3, stroke: node in moved ? INK : tint(hub) };
    const group = mark(node), r = radius(node);
    if (hub !== node) drawSectors(group, design, node, r + 5 * small);
    add(group, "circle", { r, "stroke-width": (node in moved ? 2 : 1) * small, ...look });
    if (far[node]) add(group, "path", { d: `M0 ${-r - 6}L${r + 6} 0L0 ${r + 6}L${-r - 6} 0Z`, fill: "none", stroke: INK, class: "far" });
  });
  const r = 10 * Math.min(1, (10 / design.hubs.length) ** 0.35);
  design.hubs.forEach((hub, place) => {
    const group = mark(hub), round = design.parents && design.parents[place] === hub ? 0 : r;
    drawSectors(group, design, hub, r + 5);
    add(group, "rect", { x: -r, y: -r, width: 2 * r, height: 2 * r, rx: round, fill: tint(hub), stroke: INK, "stroke-width": 1.5, class: "hub" });
    if (opened.includes(hub)) add(group, "circle", { r: r + 4, fill: "none", stroke: "#15803d", "stroke-width": 2.5, class: "opens" });
  });
  for (const hub of closed) add(mark(hub), "path", { d: "M-7-7L7 7M-7 7L7-7", stroke: ALERT, "stroke-width": 4, class: "closes" });
  const bySize = (nodes) => [...nodes].sort((a, b) => sizes[b] - sizes[a]);
  const large = new Set([...(design.route?.[1] ?? []), ...bySize([...design.hubs, ...closed])]);
  const others = names.length <= 40 ? names.keys() : Object.keys(far).map(Number);
  const labels = [...new Set([...large, ...bySize(others)])].slice(0, Math.max(MOST_NAMES, large.size)).map((node) => {
    const isSite = design.hubs.includes(node) || closed.includes(node);
    return addLabel(mark(node), { node, text: names[node], radius: isSite ? r + 3 : radius(node), bold: large.has(node), closed: closed.includes(node) });
  });
  let scaled = null;
  return ({ unit, zoom, pixelOf, pixels }) => {
    const grown = Math.min(zoom ** 0.35, 1 / small) * Math.min(1, (pixels[0] / 700) ** 0.5);
    if (scaled !== unit) marks.forEach(([group, node], index) => group.setAttribute("transform", `translate(${at[node]}) scale(${(index < at.length ? grown : 1) * unit})`));
    scaled = unit;
    placeLabels(labels, (node) => pixelOf(at[node]), pixels, [{ x: 20, y: 34, halfWidth: 18, halfHeight: 32 }]); // the zoom buttons
  };
}

// Zoom by the wheel or the buttons, move by dragging, name the nearest node, and `pick` it by a click.
function explore(frame, svg, { at, height }, redraw, describe, pick) {
  let zoom = 1, corner = [0, 0], held = null, pressed = [0, 0];
  const size = [600, height], tip = add(frame, "div", { class: "tip", hidden: "" });
  const perUnit = () => (svg.getBoundingClientRect().width || 600) / 600; // pixels, without the zoom
  const within = (event) => {
    const { left, top } = svg.getBoundingClientRect();
    return [(event.clientX - left) / perUnit(), (event.clientY - top) / perUnit()];
  };
  const under = (point) => point.map((value, axis) => corner[axis] + value / zoom);
  const nearest = (event) => {
    const [x, y] = under(within(event)), away = at.map((place) => Math.hypot(place[0] - x, place[1] - y));
    const node = away.indexOf(away.reduce((a, b) => Math.min(a, b)));
    return away[node] * zoom * perUnit() > 16 ? null : node;
  };
  const refresh = () => {
    const scale = perUnit(), unit = 1 / (scale * zoom);
    const pixelOf = ([x, y]) => ({ x: (x - corner[0]) / unit, y: (y - corner[1]) / unit });
    redraw({ unit, zoom, pixelOf, pixels: size.map((side) => side * scale) });
  };
  const show = (place, point, by) => {
    zoom = Math.max(1, Math.min(200, zoom * by));
    corner = place.map((value, axis) => Math.max(0, Math.min(size[axis] * (1 - 1 / zoom), value - point[axis] / zoom)));
    svg.setAttribute("viewBox", [...corner, 600 / zoom, height / zoom].join(" "));
    refresh();
  };
  svg.addEventListener("wheel", (event) => {
    if (zoom === 1 && event.deltaY > 0) return; // the page scrolls on
    event.preventDefault();
    show(under(within(event)), within(event), event.deltaY < 0 ? 1.4 : 1 / 1.4);
  }, { passive: false });
  svg.addEventListener("pointerdown", (event) => ([held, pressed] = [under(within(event)), [event.clientX, event.clientY]]));
  svg.addEventListener("pointerup", () => (held = null));
  svg.addEventListener("pointerleave", () => ([held, tip.hidden] = [null, true]));
  svg.addEventListener("click", (event) => {
    const node = nearest(event), wasDragged = Math.hypot(event.clientX - pressed[0], event.clientY - pressed[1]) > 4;
    if (node !== null && !wasDragged) pick?.(node);
  });
  svg.addEventListener("pointermove", (event) => {
    if (held) show(held, within(event), 1);
    const node = nearest(event), [across, down] = within(event);
    tip.hidden = node === null;
    if (node !== null) tip.textContent = describe(node);
    Object.assign(tip.style, { left: `${across / 6}%`, top: `${(100 * down) / height}%`, transform: `translate(${-across / 6}%, -140%)` });
  });
  const buttons = add(frame, "div", { class: "zoom" }), middle = [300, height / 2];
  for (const [sign, title, by] of [["+", "Zoom in", 2], ["−", "Zoom out", 0.5]]) {
    add(buttons, "button", { title }, sign).addEventListener("click", () => show(under(middle), middle, by));
  }
  refresh();
  new ResizeObserver(refresh).observe(frame);
}

function drawMap(parent, design, pick) {
  parent.replaceChildren();
  const network = data.networks[design.network], { names } = network, layout = layOut(network);
  const frame = add(parent, "div", { class: "frame", style: `--aspect: ${600 / layout.height}` });
  const svg = add(frame, "svg", { viewBox: `0 0 600 ${layout.height}`, class: "map", role: "img", "aria-label": "Map of the design" });
  for (const layer of ["sea", "land", "coasts", "borders"].filter((name) => network.base[name])) {
    const filled = layer === "sea" || layer === "land", shade = data.base[layer];
    add(svg, "path", { d: network.base[layer], class: layer, transform: "scale(0.1)", fill: filled ? shade : "none", stroke: filled ? "none" : shade, "stroke-width": 0.7 });
  }
  const tint = (hub) => design.tints[design.hubs.indexOf(hub)] ?? "#9aa5b1", small = Math.min(1, Math.sqrt(60 / names.length));
  const { flowing, arrows } = drawLinks(svg, network, design, layout, tint, small);
  const sizers = [drawArrows(svg, arrows), drawNodes(svg, network, design, layout, tint, small)];
  const ways = { direct: "shipped directly", unserved: "not served" };
  explore(frame, svg, layout, (view) => sizers.forEach((resize) => resize(view)), (node) => {
    const further = (design.further[node] ?? []).map((hub) => `, also → ${names[hub]}`).join("");
    const bypassing = Object.entries(design.bypassing).map(([way, shares]) => `, ${(100 * shares[node]).toFixed(1)} % ${ways[way]}`).join("");
    const hub = design.allocation[node], old = design.changes?.[2][node];
    const covered = design.shares ? `, ${(100 * design.shares[1][node]).toFixed(1)} % covered` : "";
    return `${names[node]}${hub === node ? ", a hub" : ` → ${names[hub] ?? "the nearest working hub"}`}${old === undefined ? "" : ` (before, ${names[old]})`}${further}${covered}${bypassing}`;
  }, pick);
  const remarks = [
    flowing && "The larger a node or the wider a line, the more flow it has.",
    design.thinned.length && `Drawn are ${design.thinned.join(", and ")}.`,
    Object.keys(network.far).length && "Nodes in a diamond lie far outside the map, in that direction.",
    design.down !== undefined && "The crossed hub is down.",
    design.parents && "Squares are central hubs.",
    design.changes && "Hubs with a green ring open, crossed ones close, and nodes with a dark edge change their hub.",
    design.changed.length && "Added links and connections glow green, and dropped ones are red dashes.",
    Object.keys(design.further).length && "Dashed lines lead to further hubs.",
    arrows.length && "Arrows show one-way links.",
    design.direct.length && `Dotted: ${design.direct}.`,
    design.bypassing.direct && "A violet sector is the share of a node's outflow that is shipped directly.",
    design.bypassing.unserved && "A red sector is the share of a node's outflow that is not served.",
    design.route && `In red: ${design.route[0]}.`,
    design.shares && "The paler a node, the less of its flow is covered.",
    network.sketch && "Positions are estimated from the distances.",
    network.base.land !== undefined && "Base map: Natural Earth.",
  ];
  add(parent, "div", { class: "note" }, remarks.filter(Boolean).join(" "));
}
