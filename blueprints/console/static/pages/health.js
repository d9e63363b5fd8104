// How a provider has fared.

import { badge, h } from "../ui/dom.js";
import { count, duration, instant, percent } from "../ui/format.js";
import { callsAddress } from "./calls.js";
import { terms } from "./page.js";

const STATES = {
  healthy: ["Healthy", "good"],
  degraded: ["Degraded", "warn"],
  failing: ["Failing", "bad"],
  unknown: ["Not tried yet"],
};

export const stateBadge = (health) => badge(...STATES[health?.state ?? "unknown"]);

export function healthReport(health) {
  if (!health) return null;
  const { attempts, errorRate, medianFirstTokenMs, p95FirstTokenMs, lastError } = health;
  const calls = h("a", { href: callsAddress({ provider: health.name }) }, count(attempts));
  const cooling = [{ modelKey: "All models", ...health }, ...health.models]
    .filter(({ coolingUntil }) => coolingUntil)
    .map(({ modelKey, coolingUntil }) => h("div", `${modelKey}, until ${instant(coolingUntil)}`));
  const facts = {
    "Calls in the last hour": attempts > 0 && calls,
    "Error rate": attempts > 0 && percent(errorRate),
    "First token, median / 95th percentile":
      medianFirstTokenMs != null &&
      `${duration(medianFirstTokenMs)} / ${duration(p95FirstTokenMs)}`,
    "Cooling down": cooling.length > 0 && cooling,
  };
  return [terms(facts), lastError && errorTerm(lastError)];
}

function errorTerm({ modelKey, at, message }) {
  const label = ["Last error", modelKey, instant(at)].filter(Boolean).join(" · ");
  return h("div.last-error", h("dt", label), h("dd", message));
}
