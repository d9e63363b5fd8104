// Usage, cost and latency, and spending against budgets.

import { api, get, go, session } from "../session.js";
import { barChart, shareBar } from "../ui/charts.js";
import { menu } from "../ui/dialog.js";
import { badge, button, empty, fill, h, select } from "../ui/dom.js";
import { save } from "../ui/files.js";
import { count, duration, money, utcDay } from "../ui/format.js";
import { budgetMeter } from "./budget.js";
import { cap, revoke } from "./key-controls.js";
import { named, page, stats, table } from "./page.js";
import { periodOf, periodOptions } from "./periods.js";

const FIRST_ROWS = 20;
const STATUSES = { expired: "Expired", revoked: "Revoked" };
const EXPORTS = {
  "By key": "project,user",
  "By user": "user",
  "By model": "model,provider",
  "By day, key and model": "day,project,user,model,provider",
};

export async function usagePage(address) {
  const period = periodOf(address);
  const { admin } = session.user;
  const [daily, models, projects, users] = await Promise.all(
    ["day", "model", "project", "user"].map((group_by) =>
      get("/v1/usage", { group_by, ...period.query }),
    ),
  );
  const { total } = daily;
  const heading = {
    text: `${admin ? "Everyone's" : "Your"} calls to providers, by UTC day.`,
    action: h(
      "span.controls",
      select(periodOptions(period), {
        value: period.id,
        "aria-label": "Period",
        onchange: ({ target }) => go(`/usage/${target.value}`),
      }),
      daily.items.length > 0 &&
        button("Download CSV", (event) => menu(event, downloads(period)), "", "download"),
    ),
  };
  if (!daily.items.length) {
    const hint = period.isCurrent
      ? "Send a message or call the API, and it will show here."
      : "No call was made in this month.";
    return page("usage", heading, empty("chart", "Nothing in this period", hint));
  }

  // Budgets are this month's, so they would mislead beside another month's cost.
  const hasBudgets =
    period.isCurrent && [...projects.items, ...(admin ? users.items : [])].some(hasBudget);
  const own = !admin && period.isCurrent && users.items.find(hasBudget);
  return page(
    "usage",
    heading,
    stats({
      Requests: count(total.requests),
      Tokens: count(total.total_tokens),
      Cost: money(total.cost_usd),
      "Mean time to first token": duration(total.mean_first_token_ms),
    }),
    own && h("div.card.padded", h("span.muted", "Your budget this month"), budgetOf(own)),
    total.unpriced_calls > 0 &&
      h(
        "p.muted",
        `The cost leaves out ${count(total.unpriced_calls)} of the calls, whose models have no known price.`,
      ),
    charts(period.days, daily.items),
    breakdown("Key", projects, keyName, hasBudgets, admin && keyActions),
    admin && breakdown("User", users, userName, hasBudgets),
    breakdown("Model", models, (row) => named(row.model)),
  );
}

const hasBudget = (row) => row.monthly_budget_usd != null;

const budgetOf = (row) =>
  hasBudget(row) ? budgetMeter(row.spent_this_month_usd, row.monthly_budget_usd) : "–";

const userName = (row) =>
  row.user_name
    ? named(row.user_name, row.user_email !== row.user_name && row.user_email)
    : named("Deleted or anonymous", `…${row.user_id.slice(-6)}`);

function keyName(row) {
  if (!row.project_id) return named("No key", "Calls made while signed in");
  if (row.project_status === "deleted")
    return named("A deleted user's key", `…${row.project_id.slice(-6)}`);
  const status = STATUSES[row.project_status];
  const owner = [...new Set([row.user_name, row.user_email])].filter(Boolean).join(" · ");
  return named([row.project_name, status && badge(status)], session.user.admin && owner);
}

function keyActions(row) {
  if (!["active", "expired"].includes(row.project_status)) return [];
  const project = () => get(`/v1/projects/${row.project_id}`);
  return [
    ["sliders", "Cap", async () => cap(await project())],
    ["trash", "Revoke", async () => revoke(await project())],
  ];
}

const downloads = (period) =>
  Object.entries(EXPORTS).map(([label, group_by]) => [
    "download",
    label,
    async () => {
      const query = { group_by, format: "csv", ...period.query };
      const response = await api.fetch("GET", "/v1/usage", { query });
      const span = period.query.month ?? `${period.days[0]}-to-${period.days.at(-1)}`;
      save(await response.blob(), `usage-${span}-${label.toLowerCase().replace(/\W+/g, "-")}.csv`);
    },
  ]);

function charts(days, items) {
  const chart = (title, field, format, none = 0) => {
    const valueOn = (day) => (items.find((item) => item.day === day) ?? { [field]: none })[field];
    const points = days.map((day) => [utcDay(day), valueOn(day)]);
    return barChart(title, points, format);
  };
  return h(
    "div.charts",
    chart("Requests", "requests", count),
    chart("Tokens", "total_tokens", count),
    chart("Cost", "cost_usd", money),
    chart("Mean latency", "mean_latency_ms", duration, null),
  );
}

function breakdown(title, { items, total }, nameOf, hasBudgets, actions) {
  const columns = {
    [title]: nameOf,
    Requests: (row) => shareBar(row.requests / (total.requests || 1), count(row.requests)),
    Failed: (row) => count(row.failed),
    Tokens: (row) => count(row.total_tokens),
    Cost: (row) => money(row.cost_usd),
    ...(hasBudgets
      ? { "Budget this month": budgetOf }
      : { Latency: (row) => duration(row.mean_latency_ms) }),
  };
  const rows = items.toSorted((a, b) => b.cost_usd - a.cost_usd || b.requests - a.requests);
  const card = h("section.card.breakdown", { "aria-label": `By ${title.toLowerCase()}` });
  const show = (most) =>
    fill(
      card,
      table(columns, rows.slice(0, most), actions),
      rows.length > most && button(`Show all ${rows.length}`, () => show(Infinity), "quiet"),
    );
  show(FIRST_ROWS);
  return card;
}
