"use strict";
// Fills each panel of a study's report with its charts, and the map of the point that is chosen.
document.querySelectorAll(".verdict, .panel").forEach((panel, index) => {
  const choose = (number) => {
    if (number === null) return;
    const parent = panel.querySelector(".design"), design = data.designs[number];
    drawMap(parent, design);
    add(parent, "pre", {}, design.text);
  };
  for (const chart of data.panels[index].charts) drawChart(panel.querySelector(".charts") ?? panel, chart, choose);
  choose(data.panels[index].design);
});
