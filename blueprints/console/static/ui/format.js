// Numbers and times, as people read them. What is unknown is a dash.

const known = (format) => (value) => (value == null ? "–" : format(value));

export const count = known((value) =>
  value.toLocaleString(undefined, { notation: value < 1e4 ? "standard" : "compact" }),
);
export const percent = known((value) => `${Math.round(value * 100)}%`);
export const duration = known((ms) =>
  ms < 1000 ? `${Math.round(ms)} ms` : `${+(ms / 1000).toFixed(1)} s`,
);

const timeAs = (style) => known((time) => new Date(time).toLocaleString(undefined, style));
const CLOCK = { hour: "numeric", minute: "2-digit", second: "2-digit" };

export const date = timeAs({ dateStyle: "medium" });
export const moment = timeAs({ dateStyle: "medium", timeStyle: "short" });
export const instant = timeAs({ month: "short", day: "numeric", ...CLOCK });
export const utcDay = timeAs({ month: "short", day: "numeric", timeZone: "UTC" });
export const utcMonth = timeAs({ month: "long", year: "numeric", timeZone: "UTC" });

export const money = known((usd) => `$${usd && usd < 0.1 ? +usd.toPrecision(2) : usd.toFixed(2)}`);
export const bytes = known((size) => {
  const power = [1, 2, 3].filter((one) => size >= 1024 ** one).length;
  const value = size / 1024 ** power;
  return `${+value.toFixed(value < 10 ? 1 : 0)} ${["B", "KB", "MB", "GB"][power]}`;
});

export const plural = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

/**
 * JSON laid out for reading, with invisible characters as escapes. Its tokens are kept as they are:
 * parsing would round long numbers, and a user must see exactly what they approve.
 */
export function indentedJson(text) {
  const escaped = (unit) => `\\u${unit.charCodeAt().toString(16).padStart(4, "0")}`;
  const visible = text.replace(/\p{Cf}/gu, (found) => found.split("").map(escaped).join(""));
  try {
    JSON.parse(text);
  } catch {
    return visible;
  }
  let depth = 0;
  const line = (level) => `\n${"  ".repeat(Math.min(level, 20))}`;
  return visible.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|[{[]\s*[}\]]|[{}[\],:]|\s+/g, (token) => {
    if (token === "{" || token === "[") return token + line(++depth);
    if (token === "}" || token === "]") return line(--depth) + token;
    if (token === ",") return token + line(depth);
    return token === ":" ? ": " : token.trim();
  });
}

export function limits(holder) {
  const { requests_per_minute: rate, monthly_budget_usd: budget, allowed_models: models } = holder;
  const parts = [
    rate != null && `${rate} a minute`,
    budget != null && `${money(budget)} a month`,
    models && (models.join(", ") || "no models"),
  ];
  return parts.filter(Boolean).join(" · ") || "None";
}
