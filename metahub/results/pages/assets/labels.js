"use strict";
// Places names on a map, in pixels, so that none overlaps another or leaves the frame.
const SIDES = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, 1], [1, 1], [-1, -1]];
const RINGS = [0, 12, 26, 44]; // how far from its mark a name may move
const ruler = document.createElement("canvas").getContext("2d");

const overlap = (a, b) => Math.abs(a.x - b.x) < a.halfWidth + b.halfWidth && Math.abs(a.y - b.y) < a.halfHeight + b.halfHeight;

// A label has its `text`, its mark's `radius`, and whether it is `bold` or `closed`.
function addLabel(group, label) {
  const size = label.bold ? 13 : 11, weight = label.bold ? 600 : 400;
  ruler.font = `${weight} ${size}px system-ui, sans-serif`;
  const leader = add(group, "path", { stroke: INK, "stroke-width": 0.7 });
  const element = add(group, "text", { class: label.closed ? "name closed" : "name", "font-size": size, "font-weight": weight }, label.text);
  return { ...label, leader, element, halfWidth: ruler.measureText(label.text).width / 2 + 2, halfHeight: 0.65 * size };
}

// Earlier labels choose first. `obstacles` are boxes to keep clear of. A label without room is hidden.
function placeLabels(labels, pixelOf, [width, height], obstacles) {
  const inside = (box) => box.x >= box.halfWidth && box.x <= width - box.halfWidth && box.y >= box.halfHeight && box.y <= height - box.halfHeight;
  const marks = labels.map(({ node, radius }) => ({ ...pixelOf(node), halfWidth: radius, halfHeight: radius }));
  const taken = [...obstacles, ...marks];
  labels.forEach(({ leader, element, radius, halfWidth, halfHeight, bold }, at) => {
    const { x, y } = marks[at];
    const places = RINGS.slice(0, bold ? undefined : 1).flatMap((ring) => SIDES.map(([across, down]) => {
      const gap = radius + 1 + ring;
      return { x: x + across * (gap + halfWidth), y: y + down * (gap + halfHeight), halfWidth, halfHeight, lead: ring && [across * (gap + 2), down * (gap + 2)] };
    }));
    const isInView = x >= 0 && x <= width && y >= 0 && y <= height;
    const box = isInView && places.find((place) => inside(place) && !taken.some((other) => overlap(place, other)));
    element.style.visibility = box ? "visible" : "hidden";
    leader.setAttribute("d", box && box.lead ? `M0 0L${box.lead}` : "");
    if (!box) return;
    element.setAttribute("x", box.x - x);
    element.setAttribute("y", box.y - y);
    taken.push(box);
  });
}
