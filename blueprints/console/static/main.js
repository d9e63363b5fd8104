// Shows the sign-in form or the shell, and the view that the address names.

import { sidebar } from "./chat/sidebar.js";
import { chatView } from "./chat/view.js";
import { assistantsPage } from "./pages/assistants.js";
import { callsPage } from "./pages/calls.js";
import { keysPage } from "./pages/keys.js";
import { loginPage } from "./pages/login.js";
import { memoriesPage } from "./pages/memories.js";
import { mayOpen } from "./pages/page.js";
import { providersPage } from "./pages/providers.js";
import { routingPage } from "./pages/routing.js";
import { runPage, runsPage } from "./pages/runs.js";
import { toolServersPage } from "./pages/tool-servers.js";
import { usagePage } from "./pages/usage.js";
import { usersPage } from "./pages/users.js";
import { announce, api, events, get, session } from "./session.js";
import { applySidebar, button, closeDrawer, empty, h, topBar } from "./ui/dom.js";
import { applyTheme } from "./ui/theme.js";
import { explain } from "./ui/toast.js";

const VIEWS = {
  "": chatView,
  c: chatView,
  assistants: assistantsPage,
  keys: keysPage,
  memories: memoriesPage,
  providers: providersPage,
  tools: toolServersPage,
  users: usersPage,
  usage: usagePage,
  calls: callsPage,
  routing: routingPage,
  runs: runsPage,
  run: runPage,
};

const root = document.getElementById("app");
const main = h("main");
let shell = new AbortController();
let view = new AbortController();

async function start() {
  shell.abort();
  view.abort();
  const { signal } = (shell = new AbortController());
  session.user = null;
  main.replaceChildren();
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  if (!api.tokens) return root.replaceChildren(loginPage());
  try {
    const user = await get("/v1/me");
    if (signal.aborted) return;
    session.user = user;
  } catch (error) {
    return signal.aborted || root.replaceChildren(failure(error, "session"));
  }
  const scrim = h("div.scrim", { onclick: closeDrawer });
  root.replaceChildren(h("div.shell", sidebar(signal), scrim, main));
  draw();
}

async function draw() {
  if (!session.user) return;
  view.abort();
  const { signal } = (view = new AbortController());
  const [name = "", id, ...rest] = location.hash.split("/").slice(1);
  if (!mayOpen(name)) return location.replace("#/");
  closeDrawer();
  let content;
  try {
    content = await (Object.hasOwn(VIEWS, name) ? VIEWS[name] : chatView)(id, signal, ...rest);
  } catch (error) {
    content = h("div.view", topBar(), failure(error, "redraw"));
  }
  if (signal.aborted) return;
  main.replaceChildren(content);
  main.querySelector("[data-focus]")?.focus();
  main.querySelector(".tabs [aria-current]")?.scrollIntoView({ inline: "center" });
}

function failure(error, retry) {
  if (error.status === 404) {
    const start = h("a.button", { href: "#/" }, "Start a new chat");
    return empty("search", "This is not here", "It may have been deleted.", start);
  }
  const again = button("Try again", () => announce(retry));
  return empty("alert", "This could not be loaded", explain(error), again);
}

/** The second click would repeat the first, or land on what the first put in its place. */
function ignoreSecondClick(event) {
  if (event.detail < 2 || !event.target.closest("button:not([data-repeats])")) return;
  event.preventDefault();
  event.stopPropagation();
}

applyTheme();
applySidebar();
addEventListener("click", ignoreSecondClick, { capture: true });
addEventListener("hashchange", draw);
events.addEventListener("redraw", draw);
events.addEventListener("session", start);
start();
