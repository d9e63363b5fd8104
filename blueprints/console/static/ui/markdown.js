// Markdown, rendered by the server. This is the only place where a string becomes markup.

import { post } from "../session.js";
import { setDirections } from "./direction.js";
import { copyButton, h } from "./dom.js";
import { Outline } from "./outline.js";

const BATCH_CHARACTERS = 100_000; // the route's limit
const rendered = new Map();

/** The markup of each text, or undefined where it could not be had. */
export async function render(texts) {
  const batches = [];
  let room = 0;
  for (const text of new Set(texts)) {
    if (!text || text.length > BATCH_CHARACTERS) continue;
    if (text.length > room || batches.at(-1).length === 100) {
      batches.push([]);
      room = BATCH_CHARACTERS;
    }
    batches.at(-1).push(text);
    room -= text.length;
  }
  const markup = new Map([["", ""]]);
  const ask = async (batch) =>
    (await post("/v1/markdown", { texts: batch })).html.forEach((html, index) =>
      markup.set(batch[index], html),
    );
  await Promise.allSettled(batches.map(ask));
  return texts.map((text) => markup.get(text));
}

/** Fetches the markup of these texts, so that `prose` can show them at once. */
export async function prepare(texts) {
  const parts = texts.flatMap(partsOf);
  if (rendered.size > 2000)
    for (const text of rendered.keys()) parts.includes(text) || rendered.delete(text);
  const missing = parts.filter((part) => rendered.get(part) === undefined);
  (await render(missing)).forEach((html, index) => rendered.set(missing[index], html));
}

export function prose(text) {
  const blocks = partsOf(text).map((part) => nodes(part, rendered.get(part)));
  return h("div.prose", blocks);
}

/** A text that is too long for one request is split between blocks. */
function partsOf(text) {
  if (text.length <= BATCH_CHARACTERS) return [text];
  const outline = new Outline();
  outline.read(text.slice(0, BATCH_CHARACTERS));
  const end = outline.cuts.findLast(({ kind }) => kind === "block")?.at;
  return end ? [text.slice(0, end), ...partsOf(text.slice(end))] : [text];
}

/** Without markup, the text is shown as it is. */
export function nodes(text, html) {
  if (html === undefined) return [h("p.verbatim", { dir: "auto" }, text)];
  const { content } = h("template", { innerHTML: html });
  const each = (selector, action) => content.querySelectorAll(selector).forEach(action);
  each("pre > code", frameCode);
  each("pre, table, .formula.display", (scrolls) => (scrolls.tabIndex = 0));
  // A displayed formula ends its own line.
  each(".formula.display", ({ nextSibling: next }) => next?.nodeName === "BR" && next.remove());
  each("input", (box) => (box.ariaLabel = box.checked ? "Done" : "Not done"));
  each(".footnote-ref", (mark) => linkFootnote(mark, content));
  setDirections(content);
  return [...content.children];
}

function frameCode(code) {
  const [block, language] = [h("div.code"), code.className.replace("language-", "")];
  code.parentNode.replaceWith(block);
  const copy = copyButton(() => code.textContent, "Copy the code");
  block.append(h("header", language || "text", copy), code.parentNode);
}

function linkFootnote(mark, content) {
  const number = mark.dataset.note;
  const note = content.querySelector(`.footnote[data-note="${CSS.escape(number)}"]`);
  if (!note) return;
  note.tabIndex = -1;
  const named = { "aria-label": `Footnote ${number}`, title: note.lastChild.textContent.trim() };
  mark.replaceChildren(
    h("button", { type: "button", ...named, onclick: () => note.focus() }, number),
  );
}
