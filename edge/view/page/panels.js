// The lists beside the plan: people, echoes, and each module's health and radargram.

import { byId, html, write } from "./dom.js";

const EVIDENCE = { walking: "Walking", breathing: "Breathing", motion: "Stirring" };
const COLUMNS = 150;
const SHADES = [[10, 16, 26], [14, 28, 52], [30, 84, 140], [48, 176, 170], [200, 230, 110], [255, 250, 220]];
const DOWN = [120, 30, 34];

const PALETTE = Array.from({ length: 256 }, (_, level) => {
  const place = (level / 256) * (SHADES.length - 1);
  const [low, high] = [SHADES[Math.floor(place)], SHADES[Math.floor(place) + 1]];
  return low.map((value, channel) => value + (high[channel] - value) * (place % 1));
});

function whereabouts(track, arcs) {
  if (track.x === null) return `${track.range_m.toFixed(1)} m, direction unknown`;
  if (track.id in arcs) return `${track.range_m.toFixed(1)} m, direction doubtful: anywhere on the arc`;
  const doubt = Math.max(2 * Math.hypot(track.sigma_x, track.sigma_y), 0.1);
  const [x, y] = [track.x, track.y].map((value) => (Math.round(value * 10) / 10 + 0).toFixed(1));
  return `x ${x}, y ${y} ± ${doubt.toFixed(1)} m`;
}

function person(track, arcs) {
  const kind = EVIDENCE[track.evidence] ?? (track.motion === "still" ? "Still" : "Moving");
  const rate = track.breaths_per_min;
  return html(
    "li",
    { class: track.motion },
    html("b", { class: "id" }, `#${track.id}`),
    html("div", {}, html("b", {}, `${kind}, ${track.range_m.toFixed(1)} m`), html("p", {}, whereabouts(track, arcs))),
    html("div", { class: "breath" }, html("b", {}, rate === null ? "–" : rate.toFixed(0)), html("p", {}, "breaths/min")),
  );
}

export function listPeople(report, shapes) {
  const arcs = shapes?.arcs ?? {};
  const echo = (track) => {
    const source = (track.source_id ?? null) === null ? "" : ` of #${track.source_id}`;
    return html("li", {}, `Echo #${track.id} (${track.reason}${source}): ${whereabouts(track, arcs)}`);
  };
  byId("people").replaceChildren(...(report?.tracks ?? []).map((track) => person(track, arcs)));
  byId("echoes").replaceChildren(...(report?.echoes ?? []).map(echo));
}

// Leaves an unchanged list alone, so that a screen reader does not repeat it.
export function listOnce(parent, tag, lines) {
  if (parent.textContent !== lines.join("")) parent.replaceChildren(...lines.map((line) => html(tag, {}, line)));
}

function moduleCard(module) {
  return html(
    "li",
    {},
    html("p", {}, html("b", {}, `Module ${module}`), html("span", { class: "health" })),
    html("figure", {}, html("canvas", { width: COLUMNS }), html("span", { class: "far" }), html("span", { class: "near" })),
  );
}

// Time runs left to right, and range upwards.
function drawRadargram(canvas, module, rows, site) {
  for (const row of rows) row.levels ??= row.strips.map(atob);
  const cells = rows.at(-1)?.levels[module]?.length ?? 1;
  const image = new ImageData(COLUMNS, cells);
  const columnS = site.history_s / COLUMNS;
  // A row is shown until the next is due, so that lost frames leave a gap.
  const holdS = 2.5 * Math.max(columnS, 1 / site.scan_rate_hz);
  let index = rows.length - 1;
  for (let column = COLUMNS - 1; column >= 0 && index >= 0; column--) {
    const t = rows.at(-1).t - (COLUMNS - 1 - column) * columnS;
    while (index >= 0 && rows[index].t > t + columnS / 2) index--;
    const row = rows[index];
    if (!row || t - row.t > holdS) continue;
    const [levels, down] = [row.levels[module] ?? "", row.down.includes(module)];
    for (let cell = 0; cell < cells; cell++) {
      const shade = down ? DOWN : PALETTE[levels.charCodeAt(cell) || 0];
      const start = 4 * ((cells - 1 - cell) * COLUMNS + column);
      image.data.set(shade, start);
      image.data[start + 3] = 255;
    }
  }
  canvas.height = cells;
  canvas.getContext("2d").putImageData(image, 0, 0);
}

export function drawModules(site, rows, faults, heard) {
  const list = byId("modules");
  if (list.children.length !== site.tx_xy.length) list.replaceChildren(...site.tx_xy.map((_, m) => moduleCard(m)));
  write(byId("caption"), site.spans_m ? `motion by range, last ${site.history_s} s` : "");
  [...list.children].forEach((card, module) => {
    card.className = module in faults ? "down" : heard ? "up" : "";
    write(card.querySelector(".health"), faults[module] ?? (heard ? "ok" : "waiting"));
    card.querySelector("figure").hidden = !site.spans_m;
    if (!site.spans_m) return;
    const [near, far] = site.spans_m[module];
    write(card.querySelector(".near"), `${near.toFixed(1)} m`);
    write(card.querySelector(".far"), `${far.toFixed(1)} m`);
    drawRadargram(card.querySelector("canvas"), module, rows, site);
  });
}
