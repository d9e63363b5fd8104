// The frame that the Manage and Observe pages share, their tables and cards, and their actions.

import { announce, put, remove, session } from "../session.js";
import { confirmDialog, menuButton } from "../ui/dialog.js";
import { button, h, topBar } from "../ui/dom.js";

const SECTIONS = [
  {
    assistants: "Assistants",
    keys: "API keys",
    memories: "Memories",
    providers: "Providers",
    tools: "Tool servers",
    users: "Users",
  },
  { usage: "Usage", calls: "Calls", routing: "Routing", runs: "Runs" },
];
const FOR_ADMINS = ["providers", "tools", "users", "routing"];

export const mayOpen = (name) => session.user.admin || !FOR_ADMINS.includes(name);

export function page(name, { title, text, action }, ...content) {
  const section = SECTIONS.find((tabs) => name in tabs);
  const link = (tab) =>
    h("a", { href: `#/${tab}`, "aria-current": tab === name ? "page" : null }, section[tab]);
  const tabs = Object.keys(section).filter(mayOpen).map(link);
  document.title = `${section[name]} · Rejoinder`;
  const titles = h("div", h("h1", title ?? section[name]), h("p.muted", text));
  const sheet = h("div.sheet", h("header.heading", titles, action), content);
  return h(
    "div.view",
    topBar(h("nav.tabs", tabs)),
    h("div.page", { tabIndex: -1, "data-focus": "" }, sheet),
  );
}

/** `columns` maps each heading to a function of the row. `actions` gives a row's menu. */
export function table(columns, rows, actions) {
  const cells = (row) =>
    Object.entries(columns).map(([label, cell]) =>
      h("td", { "data-label": label }, h("div", cell(row))),
    );
  const options = (row) =>
    h("td.options", actions(row).length > 0 && menuButton("Options", () => actions(row)));
  const head = Object.keys(columns).map((label) => h("th", label));
  const body = rows.map((row) => h("tr", cells(row), actions && options(row)));
  return h("table.list", h("thead", h("tr", head, actions && h("td"))), h("tbody", body));
}

/** False if there are no rows. */
export const tableCard = (columns, rows, actions) =>
  rows.length > 0 && h("div.card", table(columns, rows, actions));

export function titledCard({ kind = "", name, state, address, actions }, ...content) {
  const title = h("div", h("h2", name, state), address && h("small", address));
  const header = h("header", title, h("div.actions", actions));
  return h(`section.card.provider.${kind}`, { "aria-label": name }, header, content);
}

export const named = (name, detail) => [
  h("strong", { dir: "auto" }, name),
  detail && h("small.clamp", detail),
];

/** The items of a `dl`. Those whose value is false, null or empty are left out. */
export const terms = (values, selector = "div") =>
  Object.entries(values)
    .filter(([, value]) => value || value === 0)
    .map(([label, value]) => h(selector, h("dt", label), h("dd", value)));

export const stats = (figures) => h("dl.stats", terms(figures, "div.card"));

export const newButton = (label, action) => button(label, () => action(), "primary", "plus");

/** An action after which the page is redrawn. */
export const redrawing = (action) => async (values) => {
  await action(values);
  announce("redraw");
};

export const changing = (path, changes) => redrawing(() => put(path, changes));

export function confirmDelete(path, title, warning, action) {
  const submit = redrawing(() => remove(path));
  confirmDialog(title, warning, submit, action);
}

/** A long list's address says how much of it to show. */
export const moreLink = (name, shown) =>
  h("a.button.quiet", { href: `#/${name}/${shown + 100}` }, "Show more");
