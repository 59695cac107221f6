// Follows the server's stream and keeps the page honest when it stops.

import { judge } from "./banner.js";
import { showControls } from "./controls.js";
import { byId, write } from "./dom.js";
import { drawModules, listOnce, listPeople } from "./panels.js";
import { drawPlan } from "./plan.js";

const SILENCE_MS = 2500;
const RETRY_MS = 1000;

let latest = null;
let rows = [];
let heardAt = 0;

function announce({ state, headline, detail }) {
  document.body.dataset.state = state;
  document.title = `${headline} - Wallsight`;
  write(byId("headline"), headline);
  write(byId("detail"), detail);
}

function draw() {
  const { site, report, shapes, module_faults: faults = {} } = latest;
  const search = showControls(latest);
  const banner = judge(latest, search);
  const result = banner.isVerdict && search.result;
  const shown = result ? { tracks: result.people, echoes: result.echoes, reach_m: result.reach_m } : report;
  const warnings = report?.warnings ?? [];
  announce(banner);
  document.body.classList.toggle("warned", warnings.length > 0);
  document.body.style.setProperty("--done", search?.phase === "listening" ? search.elapsed_s / search.listen_s : 0);
  listOnce(byId("warnings"), "li", warnings);
  listOnce(byId("verdict"), "p", search?.result ? [`Search ${search.number}: ${search.headline}`, ...search.lines] : []);
  byId("verdict").hidden = !search?.result;
  write(byId("note"), site.note ?? "");
  write(byId("clock"), result ? "verdict" : report ? `live, ${report.t.toFixed(0)} s` : "");
  drawPlan(site, shown, result ? search.shapes : shapes, result ? [] : rows, faults);
  listPeople(shown, result ? search.shapes : shapes);
  drawModules(site, rows, faults, Boolean(report));
}

function accept(message) {
  latest = message;
  for (const row of message.rows) {
    if (rows.length && row.t < rows.at(-1).t) rows = [];
    rows.push(row);
  }
  rows = rows.filter((row) => row.t > rows.at(-1).t - message.site.history_s);
}

// Returns the reason why it ended.
async function follow() {
  const abort = new AbortController();
  let aliveAt = Date.now();
  const watchdog = setInterval(() => Date.now() - aliveAt > SILENCE_MS && abort.abort(), 250);
  try {
    const response = await fetch("stream", { signal: abort.signal });
    if (response.status === 503) return "Too many viewers: close this page elsewhere.";
    const reader = response.body.getReader();
    const decoder = new TextDecoder();
    let pending = "";
    rows = [];
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      aliveAt = Date.now();
      const lines = (pending + decoder.decode(chunk.value, { stream: true })).split("\n");
      pending = lines.pop();
      if (!lines.length) continue;
      heardAt = aliveAt;
      lines.forEach((line) => accept(JSON.parse(line)));
      draw();
    }
  } catch (error) {
    console.debug(error);
  } finally {
    clearInterval(watchdog);
    abort.abort();
  }
  return heardAt ? `Last heard ${Math.round((Date.now() - heardAt) / 1000)} s ago.` : "";
}

async function followForEver() {
  for (;;) {
    announce({ state: "lost", headline: "Connection lost", detail: `${await follow()} Reconnecting.` });
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

window.addEventListener("resize", () => latest && draw());
followForEver();
