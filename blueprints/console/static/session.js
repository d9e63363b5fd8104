// The signed-in user, and the client that speaks for them.

import { Rejoinder } from "./rejoinder.js";

const TOKENS = "rejoinder.tokens";

export const baseUrl = new URL("..", import.meta.url).href.replace(/\/$/, "");
export const session = { user: null };
export const events = new EventTarget();
export const announce = (name, detail) => events.dispatchEvent(new CustomEvent(name, { detail }));

const tabs = new BroadcastChannel("rejoinder");
tabs.onmessage = ({ data }) => announce(data);

export function announceToAllTabs(name) {
  announce(name);
  tabs.postMessage(name);
}

const storedTokens = () => JSON.parse(localStorage.getItem(TOKENS));

export const api = new Rejoinder({
  baseUrl,
  tokens: storedTokens(),
  onTokens(tokens) {
    if (tokens) localStorage.setItem(TOKENS, JSON.stringify(tokens));
    else localStorage.removeItem(TOKENS);
    noticeLogin();
  },
});

let login = api.tokens?.refreshToken;

function noticeLogin() {
  if (login === api.tokens?.refreshToken) return;
  login = api.tokens?.refreshToken;
  announce("session");
}

// All tabs share one login.
addEventListener("storage", () => {
  api.tokens = storedTokens();
  noticeLogin();
});

// While the user was away, another tab or device may have changed things.
for (const name of ["focus", "online"]) addEventListener(name, () => announce("return"));

/** A login that merely ends keeps its drafts and its place. Signing out leaves neither. */
export async function signOut() {
  try {
    await api.logout();
  } finally {
    sessionStorage.clear();
    location.hash = "/";
  }
}

export const get = (path, query) => api.request("GET", path, { query });
export const post = (path, body) => api.request("POST", path, { body });
export const put = (path, body) => api.request("PUT", path, { body });
export const remove = (path, query) => api.request("DELETE", path, { query });

/** A paged list's items, all of them or at least `most`, and whether more remain. */
export async function collect(path, query = {}, most = Infinity) {
  const items = [];
  let cursor = null;
  do {
    const page = await get(path, { ...query, cursor, limit: Math.min(100, most - items.length) });
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor && items.length < most);
  return { items, more: Boolean(cursor) };
}

export const everything = async (path, query) => (await collect(path, query)).items;
export const chatModels = async () => (await get("/api/v1/llm/models")).data;

/** Those that the user may use, by name. An admin's list also holds the others. */
export async function toolServers() {
  return (await everything("/v1/tool-servers"))
    .filter(({ allowed_users }) => allowed_users?.includes(session.user.id) ?? true)
    .sort((one, other) => one.name.localeCompare(other.name));
}

export async function stopRun(runId) {
  await api.stop(runId);
  announceToAllTabs("runs"); // a waiting run has no stream that would tell
}

export function go(path) {
  if (location.hash === `#${path}`) announce("redraw");
  else location.hash = path;
}
