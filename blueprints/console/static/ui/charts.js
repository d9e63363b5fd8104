// Bars by day, and bars for shares.

import { h } from "./dom.js";

/** `points` are `[label, value]`, oldest first. A null value is unknown. */
export function barChart(title, points, format) {
  const most = roundedUp(Math.max(...points.map(([, value]) => value ?? 0)));
  const bars = points.map(([label, value]) => {
    const bar = h("i");
    bar.style.height = value ? `${Math.max(2, (100 * value) / most)}%` : 0;
    return h("div", { title: `${label}: ${format(value)}` }, bar);
  });
  const spoken = points
    .filter(([, value]) => value)
    .map(([label, value]) => `${label}: ${format(value)}`);
  const scale = most ? [most, most / 2, 0].map(format) : ["", "", format(0)];
  const axis = [points[0], points[points.length >> 1], points.at(-1)].map(([label]) => label);
  const summary = `${title}. ${spoken.join(", ") || "Nothing yet"}`;
  return h(
    "figure.card.chart",
    h("figcaption", title),
    h("div.scale", scale.map(tick)),
    h("div.bars", { role: "img", "aria-label": summary }, bars),
    h("div.axis", axis.map(tick)),
  );
}

const tick = (label) => h("span", label);

/** Rounds up so that the axis's midpoint is a round number too. */
function roundedUp(value) {
  const step = 2 * 10 ** Math.floor(Math.log10(value) - 0.3);
  return value && Math.ceil(value / step) * step;
}

export function shareBar(share, label) {
  const bar = h("i");
  bar.style.width = `${share * 100}%`;
  return h("span.share", h("span", bar), label);
}
