// Numbers and times, as people read them. What is unknown is a dash.

const known = (format) => (value) => (value == null ? "–" : format(value));

export const count = known((value) =>
  value.toLocaleString(undefined, { notation: value < 1e4 ? "standard" : "compact" }),
);
export const percent = known((value) => `${Math.round(value * 100)}%`);
export const duration = known((ms) =>
  ms < 1000 ? `${Math.round(ms)} ms` : `${+(ms / 1000).toFixed(1)} s`,
);
export const date = known((time) =>
  new Date(time).toLocaleDateString(undefined, { dateStyle: "medium" }),
);
export const moment = known((time) =>
  new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" }),
);
export const money = known((usd) => `$${usd && usd < 0.1 ? +usd.toPrecision(2) : usd.toFixed(2)}`);

export function limits({
  requests_per_minute: rate,
  monthly_budget_usd: budget,
  allowed_models: models,
}) {
  const parts = [
    rate != null && `${rate} a minute`,
    budget != null && `${money(budget)} a month`,
    models && (models.join(", ") || "no models"),
  ];
  return parts.filter(Boolean).join(" · ") || "None";
}
