// Markdown that is still being written, at a cost in proportion to its length.
//
// Only the piece after the last cut is sent to be rendered, and only if it has new markup. Plain
// words and code are added to the page at once. At the end the text is rendered once as a whole.

import { RIGHT_TO_LEFT, setDirection } from "./direction.js";
import { h } from "./dom.js";
import { nodes, prepare, prose, render } from "./markdown.js";
import { Outline } from "./outline.js";

const FRAME_MS = 200;
const PAUSE_MS = 600; // without a delta, after which a long piece is brought up to date
const SHORT = 1000; // a longer piece is rendered again only once it has grown by a third
const LONG = 4000;
const CODE_STEP = 400; // code is highlighted in steps of at least this many characters,
const CODE_STEP_MS = 1000; // and this far apart
const MARKUP = /[\n*_`~$\\|<>[\]&#]|:\/\//;
const UNFINISHED_LINE = /^[\s>]*([-=*+|:`~\s]*$|```|~~~|\|.*[^|]$)/;
// Where a piece's nodes join the block before it, by the kind of its cut.
const JOINTS = { item: "ul, ol", row: "tbody", code: "code", sentence: "p", quote: "blockquote" };
const CONTAINERS = "ul, ol, li, blockquote, p, h1, h2, h3, h4, h5, h6, div, pre, pre > code, .line";

export class GrowingProse {
  // Not read aloud, since it keeps changing. The stored reply that replaces it is.
  element = h("div.prose", { "aria-live": "off" });
  text = "";
  #outline = new Outline();
  #cut = { at: 0, kind: "block", head: "" }; // what is before it is not rendered again
  #openNodes = [];
  #renderedTo = 0;
  #renderedFence = null;
  #renderedAt = 0;
  #appendedAt = 0;
  #unrendered = h("span.unrendered");
  #isDrawing = false;
  #frame = null;
  #hasEnded = false;

  append(delta) {
    this.text += delta;
    this.#appendedAt = Date.now();
    if (!this.#isDrawing) this.#draw();
    this.#frame ??= requestAnimationFrame(() => this.#showUnrendered());
  }

  async finish() {
    this.#hasEnded = true;
    await prepare([this.text]);
    this.element.replaceChildren(...prose(this.text).childNodes);
  }

  async #draw() {
    this.#isDrawing = true;
    await sleep(0); // deltas that came together are drawn together
    for (let end; !this.#hasEnded && this.#needsRendering((end = this.#renderableEnd()));) {
      if (this.#isDue(end) && !document.hidden) await this.#render(end);
      else if (!this.element.isConnected) break;
      await sleep(FRAME_MS);
    }
    this.#isDrawing = false;
  }

  /** Not into what would be drawn wrongly while it is unfinished. */
  #renderableEnd() {
    const outline = this.#outline;
    outline.read(this.text);
    const line = this.text.slice(outline.lineStart);
    if (outline.formulaStart !== null) return outline.formulaStart;
    if (outline.fence || UNFINISHED_LINE.test(line)) return outline.lineStart;
    return this.text.trimEnd().length;
  }

  #needsRendering(end) {
    if (end <= this.#renderedTo) return false;
    if (this.#isInRenderedCode)
      return end - this.#renderedTo >= CODE_STEP || this.text.endsWith(this.#renderedFence.marker);
    // The last word may have been the start of an address, or of a list's marker.
    const before = this.text.slice(Math.max(0, this.#renderedTo - 80), this.#renderedTo);
    const lastWord = (before.length < 80 ? `\n${before}` : before).match(/\s?\S*$/)[0];
    const fresh = lastWord + this.text.slice(this.#renderedTo, end);
    return Boolean(this.#renderedFence) || MARKUP.test(fresh);
  }

  #isDue(end) {
    if (this.#renderedFence && !this.#isInRenderedCode) return true; // the code block has closed
    if (this.#isInRenderedCode && Date.now() - this.#renderedAt < CODE_STEP_MS) return false;
    const again = this.#renderedTo - this.#cut.at;
    if (again <= SHORT || end - this.#renderedTo >= again / (this.#isInRenderedCode ? 1 : 3))
      return true;
    const hasPaused = Date.now() - this.#appendedAt >= PAUSE_MS;
    return this.#outline.cuts.length > 0 || (hasPaused && again <= LONG);
  }

  get #isInRenderedCode() {
    return this.#renderedFence !== null && this.#renderedFence === this.#outline.fence;
  }

  async #render(end) {
    const { fence } = this.#outline;
    this.#outline.cutParagraph(this.text.slice(0, end));
    const cuts = this.#takeCuts();
    const texts = cuts.map(({ at }, index) => this.text.slice(at, cuts[index + 1]?.at ?? end));
    const markup = await render(texts.map((text, index) => cuts[index].head + text));
    if (this.#hasEnded) return;
    this.#unrendered.textContent = "";
    for (const node of [this.#unrendered, ...this.#openNodes]) node.remove();
    for (const [index, { kind }] of cuts.entries())
      this.#openNodes = this.#join(kind, texts[index], nodes(texts[index], markup[index]));
    this.#cut = cuts.at(-1);
    [this.#renderedTo, this.#renderedFence, this.#renderedAt] = [end, fence, Date.now()];
    this.#showUnrendered();
  }

  /** The starts of the pieces to render. The block at the first cut gets all its rows or lines. */
  #takeCuts() {
    const fresh = this.#outline.cuts.splice(0);
    const lastBlock = fresh.findLast(({ kind }) => kind === "block");
    const nextBlock = this.#cut.head && fresh.find(({ kind }) => kind === "block");
    return [...new Set([this.#cut, nextBlock, lastBlock, fresh.at(-1)])].filter(Boolean);
  }

  /** Adds a piece's blocks to the page, and returns the nodes that it added. */
  #join(kind, text, blocks) {
    const joint = (block) =>
      block?.matches(JOINTS[kind]) ? block : block?.querySelector(JOINTS[kind]);
    const [into, from] = kind in JOINTS ? [this.element.lastChild, blocks[0]].map(joint) : [];
    let continuation = [];
    if (into && into.tagName === from?.tagName) {
      if (kind === "sentence" && text.startsWith(" ")) from.prepend(" ");
      into.append(...(continuation = [...from.childNodes]));
      blocks = blocks.slice(1);
    }
    this.element.append(...blocks);
    return [...continuation, ...blocks];
  }

  #showUnrendered() {
    this.#frame = null;
    if (this.#hasEnded) return;
    this.#outline.read(this.text);
    const text = this.#showable(this.text.slice(this.#renderedTo));
    this.#unrendered.textContent = text;
    if (!text) return this.#unrendered.remove();
    if (this.#unrendered.parentNode) return;
    let parent = this.element;
    const isInBlock = this.#renderedFence || this.text[this.#renderedTo - 1] !== "\n";
    while (isInBlock && isLast(parent.lastElementChild)) parent = parent.lastElementChild;
    parent.append(this.#unrendered);
    if (RIGHT_TO_LEFT.test(text) && parent !== this.element) setDirection(parent);
  }

  /** Markup is held back if it is about to be rendered. */
  #showable(text) {
    if (this.#renderedFence) {
      const indent = new RegExp(`^[ >]{0,${this.#renderedFence.indent}}`, "gm");
      return this.#isInRenderedCode
        ? text.replace(indent, "").replace(/(?<=^|\n)[`~]+$/, "")
        : this.#unrendered.textContent;
    }
    const isLong = this.#renderedTo - this.#cut.at > SHORT;
    if (isLong || this.#outline.formulaStart === this.#renderedTo) return text;
    const isInWords = /[^\n|]/.test(this.text[this.#renderedTo - 1] ?? "");
    return isInWords ? text.split(MARKUP, 1)[0] : "";
  }
}

const sleep = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));
const isLast = (element) => element?.matches(CONTAINERS) && !element.nextSibling?.data.trim();
