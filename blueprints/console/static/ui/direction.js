// Gives each block of rendered Markdown the direction of its own text.
//
// `dir="auto"` goes by the first letter, so it is wrong for an Arabic sentence that begins with
// "Python". It also ignores children that have a `dir`, so it is wrong for lists and quotes.

import { h } from "./dom.js";

export const RIGHT_TO_LEFT = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{1e900}-\u{1e95f}]/u;
const BLOCKS =
  "p, h1, h2, h3, h4, h5, h6, li, blockquote, table, th, td, details, .markdown-alert, .footnote";

export function setDirections(root) {
  if (!RIGHT_TO_LEFT.test(root.textContent)) return;
  for (const block of root.querySelectorAll(BLOCKS)) setDirection(block);
  for (const paragraph of root.querySelectorAll("p:has(> br)")) splitLines(paragraph);
}

export function setDirection(block) {
  const direction = directionOf([block]);
  if (direction) block.dir = direction;
}

/** That of most of the words. Code and formulas do not count. */
function directionOf(nodes) {
  const words = nodes
    .map(wordsIn)
    .join("")
    .match(/\p{L}[\p{L}\p{M}]*/gu);
  if (!words) return null;
  const votes = words.map((word) => (RIGHT_TO_LEFT.test(word) ? 1 : -1));
  // Right-to-left text borrows Latin terms far more often than the other way round.
  const lead = votes.reduce((sum, vote) => sum + (vote > 0 && votes[0] > 0 ? 3 : vote), 0);
  return lead >= 0 ? "rtl" : "ltr";
}

function wordsIn(node) {
  if (node.nodeType === Node.TEXT_NODE) return node.data;
  return node.matches("br, code, .code, .formula")
    ? " "
    : [...node.childNodes].map(wordsIn).join("");
}

/** A line and its translation are often one paragraph. */
function splitLines(paragraph) {
  const lines = [[]];
  for (const node of paragraph.childNodes)
    node.nodeName === "BR" ? lines.push([]) : lines.at(-1).push(node);
  const directions = lines.map((line) => directionOf(line) ?? paragraph.dir);
  if (new Set(directions).size < 2) return;
  paragraph.replaceChildren(
    ...lines.map((line, at) => h("span.line", { dir: directions[at] }, line)),
  );
}
