// Marks the words of a search in the turn where they were found.

import { textNodes } from "../ui/dom.js";

/** Returns what to scroll to: the best match, or else the turn. */
export function markHit(turn, query) {
  const words = query.split(/\s+/).filter(Boolean);
  const [phrases, singles] = [[words.join(" ")], words].map((terms) => rangesOf(turn, terms));
  CSS.highlights?.set("hit", new Highlight(...singles));
  return phrases[0] ?? singles[0] ?? turn;
}

function rangesOf(turn, terms) {
  const escaped = terms.filter(Boolean).map((term) => term.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  if (!escaped.length) return [];
  const pattern = new RegExp(escaped.join("|"), "giu");
  const ranges = [];
  for (const node of textNodes(turn)) {
    if (node.parentElement.closest(".tools, details:not([open])")) continue;
    for (const found of node.data.matchAll(pattern)) {
      ranges.push(new Range());
      ranges.at(-1).setStart(node, found.index);
      ranges.at(-1).setEnd(node, found.index + found[0].length);
    }
  }
  return ranges;
}
