"use strict";
// The controls of the page for a decision, and the sorting of its tables.
const byId = (id) => document.getElementById(id);
const collator = new Intl.Collator(undefined, { numeric: true });

function makeSortable(table) {
  const headers = [...table.tHead.rows[0].cells];
  headers.forEach((header, column) => header.addEventListener("click", () => {
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of headers) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const order = (a, b) => {
      if (!a.textContent || !b.textContent) return !a.textContent - !b.textContent; // empty cells go last
      return sign * (a.dataset.value && b.dataset.value ? a.dataset.value - b.dataset.value : collator.compare(a.textContent, b.textContent));
    };
    table.tBodies[0].append(...[...table.tBodies[0].rows].sort((a, b) => order(a.cells[column], b.cells[column])));
  }));
}

// The design while a hub is down. A node whose hub is then not known has null.
function withHubDown(design, down) {
  const { routing } = design, working = (hubs) => (hubs ?? []).filter((hub) => hub !== down);
  const allocation = design.allocation.map((hub, node) => (hub !== down ? hub : routing.backups?.[node] ?? working(routing.further[node])[0] ?? null));
  const further = Object.fromEntries(Object.entries(routing.further).map(([node, hubs]) => [node, working(hubs)]));
  const isCut = ([kind, from, to]) => to === down || (from === down && kind !== "access" && kind !== "further");
  return {
    ...design, allocation, down, changes: null, changed: [],
    hubs: working(design.hubs),
    tints: design.tints.filter((_, at) => design.hubs[at] !== down),
    lines: design.lines.filter((line) => line[0] === "direct" || !isCut(line)),
    routing: { ...routing, further, links: routing.links?.filter((link) => !link.includes(down)) },
  };
}

function connectControls() {
  const main = data.designs[data.choices[0][1]], { names } = data.networks[0];
  const [hub, situation, from, to] = ["hub", "situation", "from", "to"].map(byId);
  let shown = main;
  const draw = () => {
    const route = from.value && to.value ? routeOf(shown, Number(from.value), Number(to.value)) : null;
    byId("route").textContent = route?.text ?? "";
    drawMap(byId("design"), route ? { ...shown, route: ["the route that you chose", route.nodes] } : shown, pick);
  };
  // `control` is what chose the design; the others go back to their start.
  const show = (design, caption, control) => {
    for (const button of byId("choices").children) button.setAttribute("aria-pressed", button === (control ?? byId("choices").firstChild));
    for (const select of [hub, situation]) if (select && select !== control) select.value = "";
    if (!control?.classList.contains("point")) document.querySelector(".chosen")?.classList.remove("chosen");
    byId("caption").textContent = caption ?? design.caption;
    shown = design;
    draw();
  };
  const showRunnerUp = () => {
    if (!hub.value) return show(main);
    const unknown = { caption: `To see the best design without ${names[hub.value]}, solve again with --explain.` };
    const { design, caption } = data.runnersUp[hub.value] ?? unknown;
    show(data.designs[design] ?? main, caption, hub);
  };
  const showSituation = () => {
    if (!situation.value) return show(main);
    const [, down, caption] = data.situations[situation.value];
    show(down === null ? main : withHubDown(main, down), `${caption} The widths of the lines are the expected flows.`, situation);
  };
  // A click on a hub shows its runner-up, unless it ends a route. Other nodes start and end one.
  function pick(node) {
    const endsRoute = from.value && !to.value;
    if (!endsRoute && main.hubs.includes(node) && !data.front) {
      hub.value = hub.value === String(node) ? "" : node;
      return showRunnerUp();
    }
    [from.value, to.value] = endsRoute ? [from.value, node] : [node, ""];
    draw();
  }
  const fill = (select, options, choose) => {
    for (const [value, text] of [["", "…"], ...options]) add(select, "option", { value }, text);
    select.addEventListener("change", choose);
  };
  const byName = (nodes) => nodes.map((node) => [node, names[node]]).sort((a, b) => collator.compare(a[1], b[1]));
  for (const [label, number] of data.choices) {
    const button = add(byId("choices"), "button", {}, label);
    button.addEventListener("click", () => show(data.designs[number], null, button));
  }
  fill(hub, byName(main.hubs), showRunnerUp);
  if (data.front) hub.closest("div").remove();
  if (situation) fill(situation, data.situations.map(([name], at) => [at, name]), showSituation);
  for (const select of [from, to]) fill(select, byName([...names.keys()]), draw);
  for (const chart of data.front ?? []) drawChart(byId("front"), chart, (number, dot) => show(data.designs[number], null, dot));
  show(main);
}

document.querySelectorAll("table").forEach(makeSortable);
if (byId("design")) connectControls();
