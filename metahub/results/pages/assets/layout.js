"use strict";
// Where things are on a map, which is 600 units wide. The projections are those of projection.py.
const RADIAN = Math.PI / 180;

function direction([east, north]) {
  const ring = Math.cos(north * RADIAN);
  return [ring * Math.cos(east * RADIAN), ring * Math.sin(east * RADIAN), Math.sin(north * RADIAN)];
}

const centred = ({ longitude }, [east, north]) => [((((east - longitude + 180) % 360) + 360) % 360) - 180, north];

function flat({ latitude, world }, place) {
  if (world) {
    const a = Math.asin((Math.sqrt(3) / 2) * Math.sin(place[1] * RADIAN));
    const terms = [[1, 1.340264], [3, -0.081106], [7, 8.93e-4], [9, 3.796e-3]];
    const slope = terms.reduce((sum, [power, by]) => sum + power * by * a ** (power - 1), 0);
    const height = terms.reduce((sum, [power, by]) => sum + by * a ** power, 0);
    return [((2 / Math.sqrt(3)) * place[0] * RADIAN * Math.cos(a)) / slope, height];
  }
  const [x, y, z] = direction(place), cos = Math.cos(latitude * RADIAN), sin = Math.sin(latitude * RADIAN);
  const scale = Math.sqrt(2 / Math.max(1 + cos * x + sin * z, 1e-12));
  return [scale * y, scale * (cos * z - sin * x)];
}

function greatCircle(start, end) {
  const [first, last] = [start, end].map(direction);
  const angle = Math.acos(Math.max(-1, Math.min(1, first.reduce((sum, value, axis) => sum + value * last[axis], 0))));
  if (Math.sin(angle) < 1e-6) return [start, end];
  const count = 1 + Math.floor(angle / RADIAN);
  return Array.from({ length: count + 1 }, (_, at) => {
    const step = (angle * at) / count;
    const [x, y, z] = first.map((value, axis) => Math.sin(angle - step) * value + Math.sin(step) * last[axis]);
    return [Math.atan2(y, x) / RADIAN, Math.atan2(z, Math.hypot(x, y)) / RADIAN];
  });
}

// Each node's place on the map, the map's height, and the path through some nodes.
// The nodes that are `far` have been given places at the edge, to which lines run straight.
function layOut({ places, far, projection, box: [[west, south], [east, north]] }) {
  const scale = 600 / (east - west), turned = (place) => (projection ? centred(projection, place) : place);
  const scaled = ([x, y]) => [(x - west) * scale, (north - y) * scale];
  const onMap = (place) => scaled(projection ? flat(projection, place) : place);
  const at = places.map((place, node) => (far[node] ? scaled(far[node]) : onMap(turned(place))));
  const step = (point, breaks) => (breaks ? "M" : "L") + point.map((value) => value.toFixed(3));
  const leg = (from, to) => {
    if (!projection || far[from] || far[to]) return step(at[from], true) + step(at[to], false);
    const points = greatCircle(places[from], places[to]).map(turned);
    const breaks = (index) => !index || (projection.world && Math.abs(points[index][0] - points[index - 1][0]) > 180);
    return points.map((point, index) => step(onMap(point), breaks(index))).join("");
  };
  const path = (nodes) => nodes.slice(1).map((node, index) => leg(nodes[index], node)).join("");
  return { at, height: (north - south) * scale, path };
}
