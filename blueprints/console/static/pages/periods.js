// The periods that usage is shown for: calendar months, and the last so many days. All are in UTC.

import { utcMonth } from "../ui/format.js";

const DAY = 86_400_000;
const SPANS = ["7", "30", "90"];
const MONTHS_LISTED = 13;

const dayOf = (time) => new Date(time).toISOString().slice(0, 10);
const daysFrom = (start, length) => Array.from({ length }, (_, n) => dayOf(start + n * DAY));

function monthsAgo(number) {
  const today = new Date();
  return dayOf(Date.UTC(today.getUTCFullYear(), today.getUTCMonth() - number)).slice(0, 7);
}

/** `id` is a number of days or a month, such as 2026-03. Anything else is this month. */
export function periodOf(id) {
  if (SPANS.includes(id)) {
    const days = daysFrom(Date.now() - (id - 1) * DAY, Number(id));
    return { id, days, query: { since: days[0] }, isCurrent: true };
  }
  const month = /^2\d{3}-(0[1-9]|1[0-2])$/.test(id) ? id : monthsAgo(0);
  const days = daysFrom(Date.parse(`${month}-01`), 31).filter((day) => day.startsWith(month));
  return { id: month, days, query: { month }, isCurrent: month === monthsAgo(0) };
}

export function periodOptions({ query }) {
  const recent = Array.from({ length: MONTHS_LISTED }, (_, number) => monthsAgo(number));
  const months = [...new Set([...recent, query.month ?? recent[0]])];
  const [current, ...earlier] = months.map((month) => [month, utcMonth(`${month}-01`)]);
  return [current, ...SPANS.map((span) => [span, `Last ${span} days`]), ...earlier];
}
