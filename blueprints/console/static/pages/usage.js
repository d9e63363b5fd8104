// Usage, cost and latency.

import { collect, everything, get, go, session } from "../session.js";
import { barChart, shareBar } from "../ui/charts.js";
import { empty, h, select } from "../ui/dom.js";
import { count, duration, money } from "../ui/format.js";
import { page, stats, table } from "./page.js";

const DAY = 86_400_000;
const SPANS = [7, 30, 90];

export async function usagePage(span) {
  const length = SPANS.includes(Number(span)) ? Number(span) : 30;
  const days = Array.from({ length }, (_, index) =>
    new Date(Date.now() - (length - 1 - index) * DAY).toISOString().slice(0, 10),
  );
  const by = (group_by) => get("/v1/usage", { group_by, since: days[0] });
  const { admin } = session.user;
  const [daily, models, projects, users, ownProjects, people] = await Promise.all([
    ...["day", "model", "project"].map(by),
    admin && by("user"),
    everything("/v1/projects"),
    admin && collect("/v1/users", {}, 500),
  ]);
  const action = select(
    SPANS.map((n) => [n, `Last ${n} days`]),
    {
      value: length,
      "aria-label": "Period",
      onchange: ({ target }) => go(`/usage/${target.value}`),
    },
  );
  const heading = {
    text: `${admin ? "Everyone's" : "Your"} calls to providers, by UTC day.`,
    action,
  };
  const { total } = daily;
  if (!total.requests)
    return page(
      "usage",
      heading,
      empty(
        "chart",
        "Nothing in this period",
        "Send a message or call the API, and it will show here.",
      ),
    );

  const chart = (title, field, format, none = 0) => {
    const valueOn = (day) =>
      (daily.items.find((item) => item.day === day) ?? { [field]: none })[field];
    const label = (day) =>
      new Date(day).toLocaleDateString(undefined, {
        month: "short",
        day: "numeric",
        timeZone: "UTC",
      });
    return barChart(
      title,
      days.map((day) => [label(day), valueOn(day)]),
      format,
    );
  };
  const projectName = ({ project_id: id }) =>
    id
      ? (ownProjects.find((project) => project.id === id)?.name ?? `Project …${id.slice(-6)}`)
      : "Logins";
  const userName = ({ user_id: id }) =>
    people.items.find((user) => user.id === id)?.email ?? `User …${id.slice(-6)}`;
  return page(
    "usage",
    heading,
    stats({
      Requests: count(total.requests),
      Tokens: count(total.total_tokens),
      Cost: money(total.cost_usd),
      "Mean time to first token": duration(total.mean_first_token_ms),
    }),
    total.unpriced_calls > 0 &&
      h(
        "p.muted",
        `The cost leaves out ${count(total.unpriced_calls)} of the calls, whose models have no known price.`,
      ),
    h(
      "div.charts",
      chart("Requests", "requests", count),
      chart("Tokens", "total_tokens", count),
      chart("Cost", "cost_usd", money),
      chart("Mean latency", "mean_latency_ms", duration, null),
    ),
    breakdown("Model", models, (row) => row.model),
    breakdown("Project", projects, projectName),
    users && breakdown("User", users, userName),
  );
}

function breakdown(title, { items, total }, nameOf) {
  const columns = {
    [title]: (row) => h("strong", nameOf(row)),
    Requests: (row) => shareBar(row.requests / total.requests, count(row.requests)),
    Failed: (row) => count(row.failed),
    Tokens: (row) => count(row.total_tokens),
    Cost: (row) => money(row.cost_usd),
    Latency: (row) => duration(row.mean_latency_ms),
  };
  return h(
    "div.card.breakdown",
    table(columns, items.toSorted((a, b) => b.requests - a.requests).slice(0, 50)),
  );
}
