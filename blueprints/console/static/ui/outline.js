// Reads Markdown as it arrives, and finds where it can be cut into pieces that render on their own.
//
// This is no parser. A wrong cut shows only until the reply ends and is rendered as a whole.

const FENCE = /^((?:[ >]|[-*+] |\d{1,9}[.)] )*)(`{3,}(?!.*`)|~{3,})(.*)/;
const ITEM = /^( {0,3})(?:[-*+]|\d{1,9}[.)]) +\S/;
const TABLE_RULE = /^ {0,3}(?=.*\|)[|:]? *:?-[-|: ]*$/;
const FORMULA = /^[\s>]*(?:\$\$|\\\[|\\begin\{)/;
const WORD_END = /[ 。！？，](?=\p{L})/gu;
const LONG_PARAGRAPH = 600;
const LONGEST_FORMULA = 4000;

/**
 * A cut is `{ at, kind, head }`. What follows it begins a new `block`, or continues the one before
 * with an `item`, a `row`, a line of `code`, more of a `quote`, or a `sentence`. It renders right behind `head`.
 */
export class Outline {
  cuts = [];
  /** The open code block, as `{ marker, indent, head }`. */
  fence = null;
  /** Where the open display formula begins. */
  formulaStart = null;
  /** Where the unfinished last line begins. */
  lineStart = 0;
  #block = null; // the kind of the top-level block, or null between two
  #previous = "";
  #tableHead = "";
  #listIndent = 0;
  #details = 0;
  #lastCut = 0;

  /** `text` is all that has arrived. */
  read(text) {
    for (let end; (end = text.indexOf("\n", this.lineStart)) >= 0; this.lineStart = end + 1) {
      const line = text.slice(this.lineStart, end).trimEnd();
      if (this.fence) this.#codeLine(line);
      else if (this.formulaStart !== null)
        this.#formulaLine(line, text.slice(this.formulaStart, end));
      else if (line) this.#line(line);
      this.#previous = line;
    }
  }

  /** A cut between two words of the last paragraph, if that is long and nothing in it is open. */
  cutParagraph(text) {
    if (this.fence || this.formulaStart !== null || this.#details) return;
    const isNew = !this.#previous || !this.#block;
    const start = Math.max(isNew ? this.lineStart : 0, this.#lastCut);
    const kind = kindOf(text.slice(this.lineStart, this.lineStart + 20));
    const isParagraph = kind === "paragraph" && (isNew || this.#block === kind);
    if (!isParagraph || text.length - start < LONG_PARAGRAPH) return;
    const open = text.slice(start);
    const end = [...open.matchAll(WORD_END)]
      .slice(-20)
      .map((found) => found.index + found[0].trimEnd().length)
      .findLast((end) => isClosed(open.slice(0, end)));
    if (end && start + end > this.lineStart) this.#cut("sentence", "", start + end);
  }

  #line(line) {
    const kind = kindOf(line);
    const indent = line.search(/\S/);
    const isInList = this.#block === "list" && indent > this.#listIndent + 1;
    if (isInList || this.#details) this.#block ??= "other";
    else if (kind === "list") this.#item(indent);
    else if (!this.#previous || !this.#block || ["code", "heading"].includes(kind))
      this.#begin(kind);
    else if (this.#block === "table") this.#cut("row", this.#tableHead);
    else if (this.#block === "quote" && line === ">") this.#cut("quote", "");
    else if (TABLE_RULE.test(line) && this.#previous.includes("|")) this.#table(line);
    this.#details += count(line, /^\s*<details/g) - (this.#details && count(line, /<\/details>/g));
    const [, prefix, marker] = line.match(FENCE) ?? [];
    const head = this.#block === "code" && `${line}\n`;
    if (marker) this.fence = { marker, indent: prefix.length, head };
    else if (opensFormula(line)) this.formulaStart = this.lineStart;
  }

  #begin(kind) {
    this.#cut("block", "");
    this.#block = kind === "heading" ? null : kind;
  }

  #item(indent) {
    if (this.#block === "list") return this.#cut("item", "");
    this.#begin("list");
    this.#listIndent = indent;
  }

  #table(rule) {
    this.#block = "table";
    this.#tableHead = `${this.#previous}\n${rule}\n`;
  }

  #codeLine(line) {
    const { marker, indent, head } = this.fence;
    const [, prefix, closer, rest] = line.match(FENCE) ?? [];
    if (!closer?.startsWith(marker) || rest || prefix.length > indent + 3) {
      if (head) this.#cut("code", head);
      return;
    }
    this.fence = null;
    if (head) this.#block = null;
  }

  #formulaLine(line, formula) {
    if (opensFormula(formula) && formula.length < LONGEST_FORMULA && !FENCE.test(line)) return;
    this.formulaStart = null;
    if (FENCE.test(line)) this.#line(line);
  }

  #cut(kind, head, at = this.lineStart) {
    // The first row or line stays with its head, so that later ones have something to join.
    if (at <= this.#lastCut || (head.endsWith(`${this.#previous}\n`) && this.#previous)) return;
    this.cuts.push({ at: (this.#lastCut = at), kind, head });
  }
}

function kindOf(line) {
  if (ITEM.test(line)) return "list";
  if (/^ {0,3}(```[^`]*$|~~~)/.test(line)) return "code";
  if (/^#{1,6} /.test(line)) return "heading";
  if (line.startsWith(">")) return "quote";
  return /^[\s|]/.test(line) ? "other" : "paragraph";
}

const count = (text, pattern) => text.match(pattern)?.length ?? 0;

const opensFormula = (text) =>
  (FORMULA.test(text) || /^.*(: ?\$\$|\\\[)$/m.test(text)) &&
  (count(text, /\$\$/g) % 2 === 1 ||
    count(text, /(?<!\\)\\\[|\\begin\{/g) > count(text, /\\\]|\\end\{/g));

const isClosed = (text) =>
  [/`/g, /\*\*/g, /\*/g, /~~/g].every((mark) => count(text, mark) % 2 === 0) &&
  !/\$(?!\d)[^$]{0,200}$/.test(text.replace(/\$\$?[^$]+\$\$?/g, "")) &&
  count(text, /[[(]/g) <= count(text, /[\])]/g);
