// Markdown, rendered by the server. This is the only place where a string becomes markup.

import { post } from "../session.js";
import { copyButton, h } from "./dom.js";

const BATCH_CHARACTERS = 100_000; // the route's limit
const FRAME_MS = 80;
const rendered = new Map();

async function render(texts) {
  return (await post("/v1/markdown", { texts })).html;
}

/** Fetches the markup of these texts, so that `prose` can show them at once. */
export async function prepare(texts) {
  if (rendered.size > 2000) rendered.clear();
  const batches = [];
  let room = 0;
  for (const text of new Set(texts)) {
    if (!text || rendered.has(text) || text.length > BATCH_CHARACTERS) continue;
    if (text.length > room || batches.at(-1).length === 100) {
      batches.push([]);
      room = BATCH_CHARACTERS;
    }
    batches.at(-1).push(text);
    room -= text.length;
  }
  const keep = async (batch) =>
    (await render(batch)).forEach((html, index) => rendered.set(batch[index], html));
  await Promise.allSettled(batches.map(keep)); // what is not rendered is shown as it is
}

export const prose = (text) => h("div.prose", { dir: "auto" }, nodes(text, rendered.get(text)));

function nodes(text, html) {
  if (html === undefined) return [h("p.verbatim", text)];
  const { content } = h("template", { innerHTML: html });
  for (const code of content.querySelectorAll("pre > code")) {
    const [block, language] = [h("div.code"), code.className.replace("language-", "")];
    code.parentNode.replaceWith(block);
    code.parentNode.tabIndex = 0;
    block.append(
      h(
        "header",
        language || "text",
        copyButton(() => code.textContent, "Copy the code"),
      ),
      code.parentNode,
    );
  }
  return [...content.childNodes];
}

/** A reply that is still being written. Finished sections are rendered once; only the last is redrawn. */
export class GrowingProse {
  element = h("div.prose", { dir: "auto" });
  text = "";
  #settled = 0;
  #tail = [];
  #drawing = null;

  append(delta) {
    this.text += delta;
    this.#drawing ??= this.#draw().finally(() => (this.#drawing = null));
  }

  async finish() {
    await Promise.all([this.#drawing, prepare([this.text])]);
    this.element.replaceChildren(...nodes(this.text, rendered.get(this.text)));
  }

  async #draw() {
    for (
      let drawn = -1;
      drawn < this.text.length;
      await new Promise((done) => setTimeout(done, FRAME_MS))
    ) {
      drawn = this.text.length;
      const open = this.text.slice(this.#settled);
      const end = lastSection(open);
      const pieces = [open.slice(0, end), open.slice(end)];
      const html = open.length > BATCH_CHARACTERS ? [] : await render(pieces).catch(() => []);
      const [finished, tail] = pieces.map((piece, index) =>
        piece ? nodes(piece, html[index]) : [],
      );
      this.#tail.forEach((node) => node.remove());
      this.element.append(...finished, ...(this.#tail = tail));
      this.#settled += html.length ? end : 0;
      if (!html.length) this.#tail = [...finished, ...tail];
    }
  }
}

/** Where the last block begins that nothing before it can change: not in a fence or a list. */
function lastSection(text) {
  let [start, fence] = [0, null];
  for (const { 1: marker, index } of text.matchAll(/^ *(`{3,}|~{3,})|\n\n(?=[^\s\d*+>|`~-])/gm)) {
    if (marker) fence = fence ? (marker.startsWith(fence) ? null : fence) : marker;
    else if (!fence) start = index + 2;
  }
  return start;
}
