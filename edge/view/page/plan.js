// The plan: metres, with the array at the bottom looking up the page.

import { byId, svg } from "./dom.js";

const MARGIN = { left: 36, right: 12, top: 12, bottom: 26 };
const TRAIL_S = 8;
const KEEP_OUT_SHOWN = 0.14; // Of the area's size. The zone itself is far deeper than the plan.

const spot = ({ id, x, y }, arcs) => (id in arcs ? arcs[id][arcs[id].length >> 1] : [x, y]);
const through = (view, points) => `M${points.map(([x, y]) => `${view.x(x)} ${view.y(y)}`).join("L")}`;

function bounds(site, found, arcs) {
  const [x0, y0, x1, y1] = site.area_m;
  const points = [[x0, y0], [x1, y1], ...site.tx_xy, ...site.rx_xy];
  for (const [a, b, c, d] of site.wall_segments_m) points.push([a, b], [c, d]);
  for (const track of found) points.push(spot(track, arcs));
  points.push([site.centre_xy[0], site.centre_xy[1] - KEEP_OUT_SHOWN * Math.max(x1 - x0, y1 - y0)]);
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const pad = 0.04 * Math.max(x1 - x0, y1 - y0);
  return [Math.min(...xs) - pad, Math.min(...ys) - pad, Math.max(...xs) + pad, Math.max(...ys) + pad];
}

// One scale for both axes; whichever has room to spare shows more.
function project([x0, y0, x1, y1], width, height) {
  const [across, down] = [width - MARGIN.left - MARGIN.right, height - MARGIN.top - MARGIN.bottom];
  const scale = Math.max(Math.min(across / (x1 - x0), down / (y1 - y0)), 0.1);
  const [left, bottom] = [(x0 + x1 - across / scale) / 2, (y0 + y1 - down / scale) / 2];
  return {
    scale,
    width,
    height,
    limits: [left, bottom, left + across / scale, bottom + down / scale],
    x: (x) => MARGIN.left + (x - left) * scale,
    y: (y) => MARGIN.top + down - (y - bottom) * scale,
  };
}

function box(view, [x0, y0, x1, y1], name) {
  const [width, height] = [(x1 - x0) * view.scale, Math.max((y1 - y0) * view.scale, 3)];
  return svg("rect", { class: name, x: view.x(x0), y: view.y(y1), width, height });
}

function line(view, [x0, y0, x1, y1], name) {
  return svg("line", { class: name, x1: view.x(x0), y1: view.y(y0), x2: view.x(x1), y2: view.y(y1) });
}

function grid(view) {
  const [x0, y0, x1, y1] = view.limits;
  const step = [0.5, 1, 2, 5, 10, 20, 50].find((metres) => metres * view.scale >= 34) ?? 100;
  const parts = [];
  for (let x = Math.ceil(x0 / step) * step; x <= x1; x += step) {
    const label = svg("text", { class: "tick middle", x: view.x(x), y: view.height - 9 }, `${x}`);
    parts.push(line(view, [x, y0, x, y1], "grid"), label);
  }
  for (let y = Math.ceil(y0 / step) * step; y <= y1; y += step) {
    const label = svg("text", { class: "tick end", x: MARGIN.left - 7, y: view.y(y) + 4 }, `${y}`);
    parts.push(line(view, [x0, y, x1, y], "grid"), label);
  }
  return [...parts, svg("text", { class: "tick", x: 8, y: view.height - 9 }, "m")];
}

function walls(view, { wall, wall_segments_m }) {
  const parts = wall_segments_m.map((segment) => line(view, segment, "segment"));
  if (!wall) return parts;
  return [...parts, box(view, [view.limits[0], wall.y_m, view.limits[2], wall.y_m + wall.thickness_m], "wall")];
}

function stripes(id, colour) {
  const pattern = { id, width: 10, height: 10, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" };
  return svg("pattern", pattern, svg("rect", { width: 3, height: 10, fill: colour }));
}

function words(view, [x, y], name, text, down = 0) {
  return svg("text", { class: `label middle ${name}`, x: view.x(x), y: view.y(y) + down }, text);
}

// Only ground that a casualty would have been heard on is left clear.
function coverage(view, site, reachM, rings) {
  const [x0, , x1, y1] = site.area_m;
  const top = Math.max(...rings.flat().map(([, y]) => y));
  const parts = [svg("path", { class: "searched", d: rings.map((ring) => `${through(view, ring)}z`).join("") })];
  if ((y1 - top) * view.scale > 46) parts.push(words(view, [(x0 + x1) / 2, y1], "beyond", "NOT SEARCHED", 19));
  if (!rings.length) return parts;
  return [...parts, words(view, [site.centre_xy[0], top], "reach", `reach ${reachM.toFixed(1)} m`, reachM * view.scale < 100 ? -6 : 19)];
}

function keepOut(view, site) {
  const [x0, y0, x1] = view.limits;
  const edge = site.wall?.y_m ?? Math.min(site.centre_xy[1], site.area_m[1]);
  if (edge <= y0 || site.area_m[1] < site.centre_xy[1] - 0.5) return [];
  const text = `KEEP OUT: stand ${site.stand_back_m} m back`;
  return [box(view, [x0, y0, x1, edge], "keep-out"), words(view, [(x0 + x1) / 2, y0], "danger", text, -7)];
}

function antennas(view, site, faults) {
  return site.tx_xy.flatMap((tx, module) => {
    const name = module in faults ? "antenna down" : "antenna";
    return [tx, site.rx_xy[module]].map(([x, y]) =>
      svg("path", { class: name, d: `M${view.x(x)} ${view.y(y) - 4}l6 11h-12z` }),
    );
  });
}

function trail(view, track, rows) {
  const points = rows
    .filter((row) => row.t > rows.at(-1).t - TRAIL_S)
    .flatMap((row) => row.places.filter(([id, x]) => id === track.id && x !== null))
    .map(([, x, y]) => `${view.x(x)},${view.y(y)}`);
  return svg("polyline", { class: "trail", points: points.join(" ") });
}

function marker(view, track, arcs, rows) {
  const isEcho = "reason" in track;
  const group = svg("g", { class: isEcho ? "echo" : `person ${track.motion}`, "data-id": track.id });
  const arc = arcs[track.id];
  const [x, y] = [view.x(spot(track, arcs)[0]), view.y(spot(track, arcs)[1])];
  if (arc) {
    group.append(svg("path", { class: "arc", d: through(view, arc) }));
  } else if (!isEcho) {
    const [rx, ry] = [track.sigma_x, track.sigma_y].map((sigma) => Math.max(2 * sigma * view.scale, 3));
    group.append(trail(view, track, rows), svg("ellipse", { class: "doubt", cx: x, cy: y, rx, ry }));
  }
  // Shape as well as colour tells the motion.
  if (!arc && track.motion === "moving" && !isEcho) {
    const turn = (Math.atan2(track.vx, track.vy) * 180) / Math.PI;
    group.append(svg("path", { class: "mark", d: "M0-11l8 18l-8-4l-8 4z", transform: `translate(${x} ${y}) rotate(${turn})` }));
  } else if (!arc) {
    group.append(svg("circle", { class: "mark", cx: x, cy: y, r: 7 }));
  }
  const rate = track.breaths_per_min === null ? "" : ` ${track.breaths_per_min.toFixed(0)}/min`;
  const source = (track.source_id ?? null) === null ? "" : ` of #${track.source_id}`;
  const label = isEcho ? `echo${source}` : `#${track.id} ${track.motion}${rate}`;
  const half = 4.4 * label.length;
  const place = { x: Math.min(Math.max(x, half), view.width - half), y: y < 30 ? y + 24 : y - (isEcho ? 11 : 16) };
  group.append(svg("text", { class: "label middle", ...place }, label));
  return group;
}

export function drawPlan(site, report, shapes, rows, faults) {
  const plan = byId("plan");
  const { width, height } = plan.getBoundingClientRect();
  const found = report ? [...report.echoes, ...report.tracks] : [];
  const { arcs = {}, searched = [] } = shapes ?? {};
  const view = project(bounds(site, found, arcs), width, height);
  plan.replaceChildren(
    svg("defs", {}, stripes("unsearched", "#8d949c"), stripes("forbidden", "#f0a0a0")),
    box(view, site.area_m, "area"),
    ...coverage(view, site, report?.reach_m, searched),
    ...keepOut(view, site),
    ...grid(view),
    ...walls(view, site),
    ...antennas(view, site, faults),
    ...found.map((track) => marker(view, track, arcs, rows)),
  );
}
