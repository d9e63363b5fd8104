// What a key or a user has spent this month, against its budget.

import { shareBar } from "../ui/charts.js";
import { badge, h } from "../ui/dom.js";
import { money } from "../ui/format.js";

const ROUNDING = 1e-9; // as on the server: ten calls of 0.1 use up a budget of 1

export function budgetMeter(spent, budget) {
  const share = spent + ROUNDING >= budget ? 1 : spent / budget;
  const tone = share === 1 ? "bad" : share >= 0.8 ? "warn" : "";
  const usedUp = share === 1 && badge("Used up", "bad");
  const label = h("div", `${money(spent)} of ${money(budget)} `, usedUp);
  return h(`div.budget.${tone}`, shareBar(share, label));
}
