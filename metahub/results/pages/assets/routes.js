"use strict";
// The route of a pair of nodes through a design, with its length and time.
const legs = new Map(data.legs.map(([from, to, distance, time]) => [`${from} ${to}`, { distance, time }]));

// A value that the result does not hold is NaN, and that of a link which the network lacks is infinite.
function leg(from, to, what) {
  if (from === to) return 0;
  const value = (legs.get(`${from} ${to}`) ?? legs.get(`${to} ${from}`))?.[what];
  return value === null ? Infinity : value ?? NaN;
}

const along = (nodes, what) => nodes.slice(1).reduce((sum, node, at) => sum + leg(nodes[at], node, what), 0);

// The hubs from one to another, by Dijkstra's method; null if no links lead there.
function amongHubs({ links, byHops }, first, last) {
  if (first === last) return [first];
  if (!links) return [first, last];
  const open = new Map([[first, { length: 0, hubs: [first] }]]), done = new Set();
  while (open.size) {
    const [hub, { length, hubs }] = [...open].reduce((a, b) => (b[1].length < a[1].length ? b : a));
    if (hub === last) return hubs;
    open.delete(hub);
    done.add(hub);
    for (const [from, to] of links) {
      if (from !== hub || done.has(to)) continue;
      const further = length + (byHops ? 1 : leg(from, to, "distance") || 0);
      if (further < (open.get(to)?.length ?? Infinity)) open.set(to, { length: further, hubs: [...hubs, to] });
    }
  }
  return null;
}

// The hubs on the cheapest route; null if there is none.
function cheapestHubs({ allocation, routing }, origin, destination) {
  const { collection, alpha, distribution } = data.factors;
  const hubsOf = (node) => [allocation[node], ...(routing.further[node] ?? [])].filter((hub) => hub !== null);
  const cost = (hubs) => collection * leg(origin, hubs[0], "distance") + alpha * along(hubs, "distance") + distribution * leg(hubs.at(-1), destination, "distance");
  const routes = hubsOf(origin).flatMap((first) => hubsOf(destination).map((last) => amongHubs(routing, first, last))).filter(Boolean);
  return routes.reduce((best, hubs) => (best === null || cost(hubs) < cost(best) ? hubs : best), null);
}

// The nodes to draw, and the route in words.
function routeOf(design, origin, destination) {
  const { names, units } = data.networks[design.network], { pairs, hasUnlistedPairs } = design.routing;
  const listed = (way) => pairs[way]?.find(([from, to]) => from === origin && to === destination);
  const amount = (value, kind) => `${value.toLocaleString("en-US", { maximumFractionDigits: value < 10 ? 2 : 1 })} ${units[kind] ?? ""}`.trim();
  const pair = `${names[origin]} → ${names[destination]}`;
  if (listed("unserved")) return { nodes: [], text: `${pair} is not served.` };
  if (listed("direct")) return { nodes: [origin, destination], text: `${pair} ships directly: length ${amount(listed("direct")[2], "distance")}.` };
  const hubs = cheapestHubs(design, origin, destination);
  if (!hubs) return { nodes: [], text: `This page knows no route ${pair}.` };
  const nodes = [origin, ...hubs, destination].filter((node, at, all) => node !== all[at - 1]);
  const time = leg(origin, hubs[0], "time") + data.factors.time_alpha * along(hubs, "time") + leg(hubs.at(-1), destination, "time") + data.hubTime * hubs.length;
  const figures = [["length", along(nodes, "distance"), "distance"], ["time", time, "time"]].filter(([, value]) => Number.isFinite(value));
  const known = figures.map(([label, value, kind]) => `${label} ${amount(value, kind)}`).join(", ");
  const doubt = hasUnlistedPairs ? " This is its route through the hubs; the pair may bypass them." : "";
  return { nodes, text: `${nodes.map((node) => names[node]).join(" → ")}${known && ": "}${known}.${doubt}` };
}
