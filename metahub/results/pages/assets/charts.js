"use strict";
// Charts, 600 units wide. A click on a point calls `choose` with the number of its design.
function extent(values) {
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}

function axis(values, from, to, log) {
  const lift = log ? Math.log10 : (value) => value;
  let [low, high] = extent(values.map(lift));
  const pad = 0.04 * (high - low) || 0.01 * Math.abs(low) || 1;
  [low, high] = [low - pad, high + pad];
  const rough = (high - low) / 5, unit = 10 ** Math.floor(Math.log10(rough));
  let step = unit * [1, 2, 5, 10].find((factor) => unit * factor >= rough);
  if (log ? high - low > 1.5 : values.every(Number.isInteger)) step = Math.max(step, 1);
  const ticks = [];
  for (let at = Math.ceil(low / step); at * step <= high && ticks.length < 12; at++) {
    ticks.push(log ? Number((10 ** (at * step)).toPrecision(2)) : at * step);
  }
  return { ticks, place: (value) => from + ((lift(value) - low) / (high - low)) * (to - from) };
}

function drawRanks(figure, { ranks, bars }) {
  const top = 34 + 9 * bars.length, count = ranks.length;
  const svg = add(figure, "svg", { viewBox: `0 0 600 ${top + 22 * count + 12}`, class: "ranks", role: "img" });
  const right = Math.max(240, 540 - 6.8 * Math.max(...ranks.map(([name]) => name.length)));
  const place = (rank) => 12 + ((rank - 1) / (count - 1)) * (right - 12);
  add(svg, "path", { d: `M12 24H${right}`, stroke: INK });
  for (let rank = 1; rank <= count; rank++) {
    add(svg, "path", { d: `M${place(rank)} 19V24`, stroke: INK });
    add(svg, "text", { x: place(rank), y: 14, "text-anchor": "middle" }, rank);
  }
  ranks.forEach(([name, rank], at) => {
    const y = top + 22 * (count - at);
    add(svg, "path", { d: `M${place(rank)} 24V${y}H${right + 6}`, fill: "none", stroke: INK });
    add(svg, "text", { x: right + 10, y: y + 4 }, `${name} (${rank.toFixed(2)})`);
  });
  bars.forEach(([from, to], at) => {
    add(svg, "path", { d: `M${place(from) - 3} ${34 + 9 * at}H${place(to) + 3}`, stroke: "#e11d48", "stroke-width": 4 });
  });
}

function drawChart(parent, chart, choose) {
  const figure = add(parent, "figure");
  add(figure, "figcaption", {}, chart.title);
  if (chart.ranks) return drawRanks(figure, chart);
  const [[xUnit, xLabel], [yUnit, yLabel]] = chart.units;
  const xText = (tick) => (chart.log_x && tick >= 1e4 ? tick.toLocaleString("en-US", { notation: "compact" }) : format(tick / xUnit));
  const svg = add(figure, "svg", { viewBox: "0 0 600 340", role: "img" });
  const points = chart.series.flatMap((series) => series.points);
  const y = axis(points.map((point) => point[1]), 295, 10, false);
  const left = 30 + 7 * Math.max(...y.ticks.map((tick) => format(tick / yUnit).length));
  const x = axis(points.map((point) => point[0]), left, 570, chart.log_x);
  for (const tick of x.ticks) {
    add(svg, "path", { d: `M${x.place(tick)} 10V295`, stroke: "#e4e7eb" });
    add(svg, "text", { x: x.place(tick), y: 311, "text-anchor": "middle" }, xText(tick));
  }
  for (const tick of y.ticks) {
    add(svg, "path", { d: `M${left} ${y.place(tick)}H570`, stroke: "#e4e7eb" });
    add(svg, "text", { x: left - 6, y: y.place(tick) + 4, "text-anchor": "end" }, format(tick / yUnit));
  }
  add(svg, "text", { x: (left + 570) / 2, y: 333, "text-anchor": "middle" }, xLabel);
  add(svg, "text", { transform: "translate(12 150) rotate(-90)", "text-anchor": "middle" }, yLabel);
  const legend = add(figure, "div", { class: "legend note" });
  chart.series.forEach((series, index) => {
    add(add(legend, "span"), "b", { style: `color: ${colour(index)}` }, "● ").after(series.label);
    const places = series.points.map(([across, up]) => [x.place(across), y.place(up)]);
    if (series.style !== "dots" && places.length) {
      const steps = places.map(([a, b], at) => (!at ? `M${a} ${b}` : series.style === "step" ? `H${a}V${b}` : `L${a} ${b}`));
      const width = 1.5 + Math.min(chart.series.length - 1 - index, 3) * 0.5; // so that equal lines all show
      add(svg, "path", { d: steps.join("") + "h0", fill: "none", stroke: colour(index), "stroke-width": width, "stroke-linecap": "round" });
    }
    series.designs.forEach((design, at) => {
      // Earlier series are larger, so that a point found by several shows all of them.
      const knee = at === series.knee, r = 3.5 + Math.min(chart.series.length - 1 - index, 3) * (series.style === "dots");
      const look = { cx: places[at][0], cy: places[at][1], r: knee ? r + 3 : r, fill: colour(index) };
      const dot = add(svg, "circle", { ...look, stroke: knee ? INK : "#fff", "stroke-width": knee ? 2 : 0.5, class: "point", tabindex: 0 });
      add(dot, "title", {}, `${series.label}: ${series.points[at].map(format).join(", ")}${knee ? " (knee)" : ""}`);
      const select = () => {
        parent.querySelector(".chosen")?.classList.remove("chosen");
        dot.classList.add("chosen");
        choose(design, dot);
      };
      dot.addEventListener("click", select);
      dot.addEventListener("focus", select);
    });
  });
  if (chart.series.some((series) => series.designs.length)) {
    const knees = chart.series.some((series) => series.knee !== null);
    add(legend, "span", {}, `Click a point to see its design.${knees ? " Knees are ringed." : ""}`);
  }
}
