// The frame that the Manage and Observe pages share, and their tables.

import { announce, session } from "../session.js";
import { menu } from "../ui/dialog.js";
import { h, iconButton, topBar } from "../ui/dom.js";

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
  const tabs = Object.entries(section)
    .filter(([tab]) => mayOpen(tab))
    .map(([tab, label]) =>
      h(
        "a",
        {
          href: `#/${tab}`,
          "aria-current": tab === name ? "page" : null,
        },
        label,
      ),
    );
  document.title = `${section[name]} · Rejoinder`;
  const heading = h(
    "header.heading",
    h("div", h("h1", title ?? section[name]), h("p.muted", text)),
    action,
  );
  return h(
    "div.view",
    topBar(h("nav.tabs", tabs)),
    h("div.page", { tabIndex: -1, "data-focus": "" }, h("div.sheet", heading, content)),
  );
}

/** `columns` maps each heading to a function of the row. `actions` gives a row's menu. */
export function table(columns, rows, actions) {
  const cells = (row) =>
    Object.entries(columns).map(([label, cell]) =>
      h("td", { "data-label": label }, h("div", cell(row))),
    );
  const options = (row) =>
    h(
      "td.options",
      actions(row).length > 0 &&
        iconButton("more", "Options", (event) => menu(event, actions(row))),
    );
  return h(
    "table.list",
    h(
      "thead",
      h(
        "tr",
        Object.keys(columns).map((label) => h("th", label)),
        actions && h("td"),
      ),
    ),
    h(
      "tbody",
      rows.map((row) => h("tr", cells(row), actions && options(row))),
    ),
  );
}

export const named = (name, detail) => [
  h("strong", { dir: "auto" }, name),
  detail && h("small.clamp", detail),
];

export const stats = (figures) =>
  h(
    "dl.stats",
    Object.entries(figures).map(([label, value]) => h("div.card", h("dt", label), h("dd", value))),
  );

/** An action after which the page is redrawn. */
export const redrawing = (action) => async (values) => {
  await action(values);
  announce("redraw");
};

/** A long list's address says how much of it to show. */
export const moreLink = (name, shown) =>
  h("a.button.quiet", { href: `#/${name}/${shown + 100}` }, "Show more");
