// Choosing a wall, and starting, lengthening and stopping a search.

import { byId, html, write } from "./dom.js";
import { listSearches, showPlacement } from "./past.js";
import { ask, hasToken, takeToken } from "./requests.js";

const order = byId("order");
const fields = order.elements;
let overview = null;
let listedFor = null;
let current = null;
let dismissed = null;
let lastOrder = null;

async function refresh() {
  const answer = await ask("searches", null, byId("refusal"));
  if (!answer) return;
  if (!overview) offerWalls(answer);
  overview = answer;
  listSearches(answer, refresh);
  showPlacement(answer.placement);
}

function offerWalls({ thickness_m, configured_wall }) {
  const walls = Object.keys(thickness_m).map((name) => [name, name[0].toUpperCase() + name.slice(1)]);
  walls.push(["measure", "Measure it"]);
  if (configured_wall) walls.push(["configured", `As set up: ${Math.round(100 * configured_wall.thickness_m)} cm`]);
  const choice = ([value, text]) => html("label", {}, html("input", { type: "radio", name: "wall", value, required: "" }), text);
  byId("walls").replaceChildren(...walls.map(choice));
  chooseWall();
}

function chooseWall() {
  const usualM = overview?.thickness_m[fields.wall.value];
  byId("thickness").style.visibility = usualM ? "visible" : "hidden";
  fields.thickness_cm.disabled = !usualM;
  fields.thickness_cm.value = usualM ? Math.round(100 * usualM) : "";
}

// To the next round figure, in steps that grow with the wall.
function nudge(sign) {
  const cm = Number(fields.thickness_cm.value);
  const step = cm + sign > 60 ? 20 : 5;
  const steps = sign > 0 ? Math.floor(cm / step) + 1 : Math.ceil(cm / step) - 1;
  fields.thickness_cm.value = Math.min(Math.max(steps * step, 2), 500);
}

async function start(wanted, complaints) {
  const answer = await ask("search/start", { ...wanted, phone_time_s: Date.now() / 1000 }, complaints);
  if (!answer) return;
  lastOrder = { number: answer.number, wanted };
  byId("setup").close();
  window.scrollTo(0, 0);
}

// Returns the search that the page should show, if any.
export function showControls({ site, search }) {
  const unlocked = site.can_search && hasToken();
  const running = Boolean(search && search.phase !== "done");
  current = search && (running || search.number !== dismissed) ? search : null;
  document.body.classList.toggle("has-token", unlocked);
  byId("locked").hidden = unlocked || !site.can_search;
  byId("new").hidden = !unlocked || running || !overview;
  byId("stop").hidden = !unlocked || !running;
  byId("longer").hidden = !unlocked || !current || !(running || lastOrder?.number === current.number);
  byId("live").hidden = !current || running;
  write(byId("stop"), search?.phase === "countdown" ? "Cancel" : "Stop");
  // Also again every few seconds, until the box has answered once.
  const news = unlocked && `${search?.number} ${running} ${overview ? "" : Math.floor(Date.now() / 3000)}`;
  if (news && news !== listedFor) refresh();
  listedFor = news;
  return current;
}

takeToken();
window.addEventListener("hashchange", takeToken);
byId("walls").onchange = chooseWall;
byId("thinner").onclick = () => nudge(-1);
byId("thicker").onclick = () => nudge(1);
byId("new").onclick = () => byId("setup").showModal();
byId("live").onclick = () => (dismissed = current?.number);
byId("stop").onclick = () => ask("search/stop", {}, byId("refusal"));
byId("past").ontoggle = () => byId("past").open && refresh();
for (const button of document.querySelectorAll(".cancel")) button.onclick = () => button.closest("dialog").close();

// After a verdict the crew has moved, so it starts afresh.
byId("longer").onclick = () => {
  if (current.phase !== "done") return ask("search/longer", {}, byId("refusal"));
  const listen_s = Math.min(2 * current.listen_s, overview.longest_listen_s);
  return start({ ...lastOrder.wanted, listen_s }, byId("refusal"));
};

order.onsubmit = (event) => {
  event.preventDefault();
  const thickness_m = fields.thickness_cm.disabled ? null : fields.thickness_cm.value / 100;
  const wanted = { wall: fields.wall.value, thickness_m, name: fields.name.value, note: fields.note.value };
  start(wanted, order.querySelector(".refusal"));
};
