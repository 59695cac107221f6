// The token, and the requests that need it.

import { write } from "./dom.js";

const PATIENCE_MS = 10000;
let token = null;

// Taken out of the address, so that a screenshot or a shared link does not carry it.
export function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given) history.replaceState(null, "", location.pathname);
  token = given ?? token;
  try {
    if (given) localStorage.setItem("token", given);
    token ??= localStorage.getItem("token");
  } catch {
    // Without storage it lasts as long as the page.
  }
}

export const hasToken = () => token !== null;

// Gives the answer, or else null with the reason written in `complaints`.
export async function ask(path, body, complaints) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), PATIENCE_MS);
  const change = body && { method: "POST", body: JSON.stringify(body) };
  write(complaints, "");
  try {
    const response = await fetch(path, { headers: { Authorization: `Bearer ${token}` }, signal: abort.signal, ...change });
    if (response.ok) return await response.json();
    if (response.status === 401) token = null;
    write(complaints, await response.text());
  } catch {
    write(complaints, "The box did not answer. Try again.");
  } finally {
    clearTimeout(timer);
  }
  return null;
}
