// The list of past searches, and the rig's place on the map.

import { byId, html, write } from "./dom.js";
import { ask } from "./requests.js";

const place = byId("place");

function edit(search, refresh) {
  const form = byId("label");
  const change = async (what, body) => {
    if (!(await ask(`searches/${search.number}/${what}`, body, form.querySelector(".refusal")))) return;
    byId("editor").close();
    refresh();
  };
  form.elements.name.value = search.name;
  form.elements.note.value = search.note;
  write(form.querySelector(".refusal"), "");
  form.onsubmit = (event) => {
    event.preventDefault();
    change("label", { name: form.elements.name.value, note: form.elements.note.value });
  };
  byId("replace").onclick = () => change("place", {});
  byId("delete").hidden = !("Recording" in search.files);
  byId("delete").onclick = () => confirm(`Delete the recording of ${search.title}?`) && change("delete-recording", {});
  byId("editor").showModal();
}

function entry(search, refresh) {
  const when = search.started_utc ? `${search.started_utc.slice(0, 16).replace("T", " ")} UTC` : "";
  const facts = [when, search.simulated && "Simulated", search.problem && `Recording ${search.problem}`];
  const file = ([label, href]) => html("a", { class: "file", href, target: "_blank" }, label);
  const button = html("button", {}, "Edit");
  button.onclick = () => edit(search, refresh);
  return html(
    "li",
    { class: search.verdict },
    html("b", {}, search.title),
    html("p", {}, [search.headline, facts.filter(Boolean).join(". "), search.note].filter(Boolean).join("\n")),
    html("div", { class: "pair" }, ...Object.entries(search.files).map(file), button),
  );
}

export function listSearches({ searches, has_older }, refresh, kept = []) {
  const list = byId("searches");
  list.replaceChildren(...kept, ...searches.map((search) => entry(search, refresh)));
  if (!list.children.length) list.append(html("li", {}, "None yet."));
  byId("older").hidden = !has_older;
  byId("older").onclick = async () => {
    const older = await ask(`searches/${searches.at(-1).number}/older`, null, byId("refusal"));
    if (older) listSearches(older, refresh, [...list.children]);
  };
}

export function showPlacement(placement) {
  // The form can be opened before the first answer comes. What has been typed in it stays.
  const isKept = (input) => byId("placing").open && (input.value || input === document.activeElement);
  for (const input of place.querySelectorAll("input")) if (!isKept(input)) input.value = placement[input.name] ?? "";
}

// A phone's keyboard may give a decimal comma or a long minus. What is still no number goes as typed, to be refused.
function number(text) {
  const value = Number(text.trim().replace(",", ".").replace("−", "-").replace("°", "") || NaN);
  return Number.isFinite(value) ? value : text;
}

place.onsubmit = async (event) => {
  event.preventDefault();
  const keys = Object.fromEntries([...new FormData(place)].map(([key, text]) => [key, number(text)]));
  if (await ask("place", keys, byId("placed"))) write(byId("placed"), "Placed, until the box restarts. Place it again if you move it.");
};
