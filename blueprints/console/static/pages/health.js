// How a provider has fared.

import { badge, h } from "../ui/dom.js";
import { count, duration, instant, percent } from "../ui/format.js";
import { callsAddress } from "./calls.js";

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
  const facts = [
    attempts > 0 && ["Calls in the last hour", calls],
    attempts > 0 && ["Error rate", percent(errorRate)],
    medianFirstTokenMs != null && [
      "First token, median / 95th percentile",
      `${duration(medianFirstTokenMs)} / ${duration(p95FirstTokenMs)}`,
    ],
    cooling.length > 0 && ["Cooling down", cooling],
    lastError && [
      ["Last error", lastError.modelKey, instant(lastError.at)].filter(Boolean).join(" · "),
      lastError.message,
      "last-error",
    ],
  ];
  return facts
    .filter(Boolean)
    .map(([label, value, kind = ""]) => h(`div.${kind}`, h("dt", label), h("dd", value)));
}
