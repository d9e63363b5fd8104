// Projects and their API keys.

import { baseUrl, collect, go, post, put, session } from "../session.js";
import { confirmDialog, dialog, formDialog } from "../ui/dialog.js";
import { actions, badge, button, copyButton, empty, h, select } from "../ui/dom.js";
import * as field from "../ui/fields.js";
import { date, limits, money } from "../ui/format.js";
import { budgetMeter } from "./budget.js";
import { cap, isOwn, liftCap, revoke } from "./key-controls.js";
import { limitFields, withLimits } from "./limits.js";
import { named, newButton, page, redrawing, table } from "./page.js";

const PAGE = 100;

export const keysAddress = (query) => `/keys/${new URLSearchParams(query)}`;

/** An admin sees everyone's keys, unless the address names an `owner`. */
export async function keysPage(address) {
  const { admin } = session.user;
  const wanted = new URLSearchParams(address);
  const owner = (admin && wanted.get("owner")) || "";
  const shown = Math.max(PAGE, parseInt(wanted.get("shown")) || 0);
  const query = { all: admin, user_id: owner || null };
  const { items, more } = await collect("/v1/projects", query, shown);
  const columns = {
    Project: (project) =>
      named(
        [project.name, project.admin && badge("Admin")],
        `${project.key_hint} · ${date(project.created_at)}`,
      ),
    ...(admin && { Owner: ownerOf }),
    Limits: limitsOf,
    "This month": spending,
    Expires: expiryOf,
  };
  const options = (project) => [
    isOwn(project) && ["edit", "Edit", () => edit(project)],
    isOwn(project) && ["retry", "Replace the key", () => rotate(project)],
    admin && ["sliders", "Cap", () => cap(project)],
    admin && project.cap && ["close", "Lift the cap", () => liftCap(project)],
    ["trash", "Revoke", () => revoke(project)],
  ];
  const text = "Each key is a project, with its own conversations, limits and usage.";
  const action = h("span.controls", admin && ownerPicker(owner, items), newButton("New key", edit));
  const hint = "A key lets a program use the OpenAI, Anthropic or Google SDK here.";
  return page(
    "keys",
    { text, action },
    items.length
      ? h("div.card.keys", table(columns, items, options))
      : empty("key", "No keys yet", hint),
    more &&
      h("a.button.quiet", { href: `#${keysAddress({ owner, shown: shown + PAGE })}` }, "Show more"),
  );
}

function ownerPicker(owner, [first]) {
  const options = new Map([
    ["", "Everyone's keys"],
    [session.user.id, "My keys"],
  ]);
  if (!options.has(owner)) options.set(owner, `Keys of ${first?.user_name ?? "one user"}`);
  return select([...options], {
    value: owner,
    "aria-label": "Whose keys",
    onchange: ({ target }) => go(keysAddress({ owner: target.value })),
  });
}

const ownerOf = ({ user_name: name, user_email: email }) => [
  h("span", { dir: "auto" }, name ?? "No name"),
  email && email !== name && h("small.one-line", { title: email }, email),
];

function expiryOf({ expires_at: time }) {
  if (!time) return "Never";
  return new Date(time) < new Date() ? badge("Expired", "bad") : date(time);
}

function limitsOf(project) {
  const own = limits(project);
  if (!project.cap) return own;
  return [
    own !== "None" && h("div", own),
    h("div", badge("Cap", "warn"), " ", limits(project.cap)),
  ];
}

function spending({ spent_this_month_usd: spent, monthly_budget_usd: own, cap }) {
  const budget = Math.min(own ?? Infinity, cap?.monthly_budget_usd ?? Infinity);
  return budget < Infinity ? budgetMeter(spent, budget) : money(spent);
}

// A date field holds a day on the user's calendar, as the table shows it.
const localDay = (time) => new Date(time).toLocaleDateString("sv"); // Swedish is YYYY-MM-DD
const startOf = (day) => day && new Date(`${day}T00:00`).toISOString();

async function edit(project) {
  const expiry = project?.expires_at ? localDay(project.expires_at) : null;
  formDialog({
    title: project ? "Edit the project" : "New API key",
    text:
      project?.cap &&
      `An admin has capped this key: ${limits(project.cap)}. Looser limits here have no effect.`,
    fields: [
      field.text("name", "Name", { required: true, maxLength: 255, half: true }),
      field.text("expires_at", "Expires", { type: "date", half: true }),
      ...(await limitFields(project?.allowed_models)),
      session.user.admin && field.checkbox("admin", "May manage providers and models"),
    ],
    values: { ...project, expires_at: expiry },
    action: project ? "Save" : "Create",
    submit: redrawing(async (values) => {
      const body = {
        ...withLimits(values),
        expires_at: values.expires_at === expiry ? undefined : startOf(values.expires_at),
      };
      return project
        ? put(`/v1/projects/${project.id}`, body)
        : reveal(await post("/v1/projects", body));
    }),
  });
}

function reveal({ api_key: key }) {
  const shown = (text, label) => {
    const copy = copyButton(() => text, label);
    return h("div.secret", h("code", text), copy);
  };
  const element = dialog("Copy the key now", [
    h("p.muted", "It will not be shown again."),
    shown(key, "Copy the key"),
    h("p.muted", "The base URL for the OpenAI SDK:"),
    shown(`${baseUrl}/v1`, "Copy the URL"),
    actions(button("Done", () => element.close(), "primary")),
  ]);
}

function rotate(project) {
  const submit = redrawing(async () => reveal(await post(`/v1/projects/${project.id}/rotate`)));
  const warning = "The old key stops working at once. The project keeps its data.";
  confirmDialog("Replace the key?", warning, submit);
}
