"use strict";
// What all scripts share. Users' text only ever enters a page through textContent.
const data = JSON.parse(document.getElementById("data").textContent);
const INK = "#1f2933";
const colour = (index) => data.colours[index % data.colours.length];
const format = (value) => (value + 0).toLocaleString("en-US", { maximumSignificantDigits: 10 }); // no -0

function add(parent, tag, attributes = {}, text = "") {
  const drawn = tag === "svg" || parent instanceof SVGElement;
  const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}
