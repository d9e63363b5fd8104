"""Finds formulas in Markdown, by the delimiters that models write, and tells them from prices."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.common.utils import escapeHtml
from markdown_it.rules_block import StateBlock
from markdown_it.rules_core import StateCore
from markdown_it.rules_inline import StateInline
from markdown_it.token import Token

from blueprints.console.mathml import Typesetter

_ENVIRONMENTS = (
    "equation|displaymath|(?:fl)?align(?:ed)?(?:at)?|gather(?:ed)?|multline|eqnarray|split"
    "|[dr]?cases|array|[pbBvV]?matrix"
)
_OPENER = re.compile(rf"\$+|\\[(\[]|\\begin\{{(?:{_ENVIRONMENTS})\*?\}}")
_DOLLARS = re.compile(r"\$+")
_CODE_SPAN = r"(?<!`)(?P<ticks>`+)(?!`).{1,2000}?(?<!`)(?P=ticks)(?!`)"
_OPENER_OR_CODE = re.compile(rf"(?P<opener>{_OPENER.pattern})|{_CODE_SPAN}|\\.")
_CLOSERS = {"$": "$", "$$": "$$", r"\(": r"\)", r"\[": r"\]"}
# What can end a formula, and what hides an end: an escape, or text with a formula of its own.
_INSIDE = re.compile(r"\\text\w*\{[^{}]*\}|\\end\{[a-zA-Z*]+\}|\\.|\$+|`", re.S)
_MAX_CHARACTERS, _MAX_LINES = 8000, 200

_NOTATION = re.compile(r"\\[A-Za-z]|[\^_=]")
_WORDS = re.compile(
    r"[^\W\d_]{3}.*\s|\s.*[^\W\d_]{3}|^\s*\d.*(?<![-+<>*])\s[^\W\d_]{2}|[\u2e80-\uffef]", re.S
)
_FRAGMENT = re.compile(r"^\s*[),;/]|[(/:,;\-–—~]\s*$|\]\(http|\*\*")
_TABLE_RULE = re.compile(r"[\s>]*\|?(?:\s*:?-+:?\s*\|)+(?:\s*:?-+:?)?\s*")
_HIDDEN_BAR = "\0"  # markdown-it has replaced any that was in the text


@dataclass(frozen=True)
class _Formula:
    opener: str
    latex: str
    end: int


def formulas_plugin(renderer: MarkdownIt) -> None:
    renderer.inline.ruler.before("escape", "formula", _inline)
    renderer.block.ruler.before("lheading", "formula", _lines, {"alt": ["paragraph"]})
    renderer.core.ruler.before("block", "hide_bars", _hide_bars)
    renderer.core.ruler.after("block", "show_bars", _show_bars)
    renderer.core.ruler.after("block", "formula_fences", _fences)
    # Before rendering, where loading a code block's lexer would use up the formulas' time.
    renderer.core.ruler.after("inline", "typeset", _typeset)
    renderer.add_render_rule("formula", _render)


def _formula_at(text: str, start: int, limit: int) -> _Formula | None:
    opening = _OPENER.match(text, start, limit)
    if not opening or opening[0].startswith("$$$"):
        return None
    opener, closer = opening[0], _closer(opening[0])
    for found in _INSIDE.finditer(text, opening.end(), min(limit, start + _MAX_CHARACTERS)):
        if found[0] == closer:
            end = found.end()
            latex = text[opening.end() : found.start()] if opener in _CLOSERS else text[start:end]
            before, after = text[max(0, start - 2) : start], text[end : end + 1]
            return _Formula(opener, latex, end) if _is_math(opener, latex, before, after) else None
        if found[0] == "`" or found[0][0] == "$" == opener[0]:
            break
    return None


def _closer(opener: str) -> str:
    return _CLOSERS.get(opener) or opener.replace("begin", "end")


def _is_math(opener: str, latex: str, before: str, after: str) -> bool:
    """`$` is also money, and `\\[` an escaped bracket."""
    if not latex.strip():
        return False
    has_notation = bool(_NOTATION.search(latex))
    is_prose = not has_notation and bool(_WORDS.search(latex) or _FRAGMENT.search(latex))
    if opener == "$":
        return not is_prose and _is_between_dollars(latex, before, after, has_notation)
    is_alone = before[-1:] in ("", "\n") and after in ("", "\n")
    if opener == r"\[" and not (is_alone or has_notation):
        return not is_prose and not re.fullmatch(r"[\d,-]+|\w{2,}", latex)
    return opener != "$$" or is_alone or not is_prose


def _is_between_dollars(latex: str, before: str, after: str, has_notation: bool) -> bool:
    if re.match(r"[0-9]", after) and not latex.startswith("\\"):  # $5-$10
        return False
    if re.match(r"[A-Za-z_{(]", after) and re.search(r"^[{(]|[/:.=_-]$|^[A-Z_]{3,}$", latex):
        return False  # a shell's variables
    if re.search(r"[A-Za-z0-9]$", before) and not re.match(r"[\\^_]", latex):  # US$5, 5$
        return False
    if latex[0].isspace() or latex[-1].isspace():
        is_padded = latex[0].isspace() and latex[-1].isspace()
        follows_number = re.fullmatch(r"\d\s", before)
        return is_padded and (has_notation or not (follows_number or latex.strip()[0].isdigit()))
    return True


def _inline(state: StateInline, silent: bool) -> bool:
    if not (formula := _formula_at(state.src, state.pos, state.posMax)):
        return _dollars(state, silent)
    if not silent:
        token = state.push("formula", "math", 0)
        token.content = state.src[state.pos : formula.end]
        token.meta = {"latex": formula.latex, "is_display": formula.opener not in ("$", r"\(")}
    state.pos = formula.end
    return True


def _dollars(state: StateInline, silent: bool) -> bool:
    """Takes a run of them as text at once, so that its last one opens no formula."""
    if not (run := _DOLLARS.match(state.src, state.pos, state.posMax)):
        return False
    state.pending += "" if silent else run[0]
    state.pos = run.end()
    return True


def _openers_and_code(line: str, env: Any) -> Iterator[tuple[re.Match[str], _Formula | None]]:
    """A line's code spans and openers, each opener with its formula if that ends on this line."""
    position = 0
    while found := _OPENER_OR_CODE.search(line, position):
        env["check_time"]()
        formula = _formula_at(line, found.start(), len(line)) if found["opener"] else None
        position = formula.end if formula else found.end()
        yield found, formula


def _lines(state: StateBlock, first: int, limit: int, silent: bool) -> bool:
    """Makes one paragraph of a formula's lines, which could pass for a list or a heading."""
    line = _line(state, first)
    unclosed = (found for found, formula in _openers_and_code(line, state.env) if not formula)
    opening = next((one for one in unclosed if one["opener"] not in (None, "$")), None)
    if not opening or state.is_code_block(first):
        return False
    last = _closing_line(state, first, limit, _closer(opening[0]), begins_line=opening.start() == 0)
    if last is None:
        return False
    text = state.getLines(first, last + 1, state.blkIndent, False).strip()
    if not _formula_at(text, opening.start(), len(text)):
        return False
    if not silent:
        state.line = last + 1
        state.push("paragraph_open", "p", 1)
        inline = state.push("inline", "", 0)
        inline.content, inline.children = text, []
        state.push("paragraph_close", "p", -1)
    return True


def _closing_line(
    state: StateBlock, first: int, limit: int, closer: str, *, begins_line: bool
) -> int | None:
    for number in range(first + 1, min(limit, first + _MAX_LINES)):
        line = _line(state, number)
        leaves_block = not line or state.sCount[number] < state.blkIndent
        if line.startswith(("```", "~~~", "#")) or (leaves_block and not begins_line):
            break
        if closer in line:
            return number
    return None


def _line(state: StateBlock, number: int) -> str:
    return state.src[state.bMarks[number] + state.tShift[number] : state.eMarks[number]]


def _fences(state: StateCore) -> None:
    for token in state.tokens:
        if token.type == "fence" and token.info.strip() == "math":
            token.type, token.meta = "formula", {"latex": token.content, "is_display": True}


def _hide_bars(state: StateCore) -> None:
    """A `|` in a formula or in code does not end a table's cell."""
    lines, columns = state.src.split("\n"), 0
    for number, line in enumerate(lines):
        following = lines[number + 1] if number + 1 < len(lines) else ""
        if "|" not in line:
            columns = 0
        elif len(following) < _MAX_CHARACTERS and _TABLE_RULE.fullmatch(following):
            columns = _cell_count(following)
        if columns and len(line) < _MAX_CHARACTERS:
            hidden = _with_hidden_bars(line, state.env)
            lines[number] = hidden if _cell_count(hidden) >= columns else line
    state.src = "\n".join(lines)


def _with_hidden_bars(line: str, env: Any) -> str:
    for found, formula in _openers_and_code(line, env):
        if formula or found["ticks"]:
            start, end = found.start(), formula.end if formula else found.end()
            bars = r"\|" if formula else r"(?<!\\)\|"  # in code, `\|` is the table's own escape
            line = line[:start] + re.sub(bars, _HIDDEN_BAR, line[start:end]) + line[end:]
    return line


def _cell_count(row: str) -> int:
    return len(re.split(r"(?<!\\)\|", row.strip(" \t>").removeprefix("|").removesuffix("|")))


def _show_bars(state: StateCore) -> None:
    for token in state.tokens:
        token.content = token.content.replace(_HIDDEN_BAR, "|")
        token.info = token.info.replace(_HIDDEN_BAR, "|")


def _typeset(state: StateCore) -> None:
    tokens = (token for block in state.tokens for token in block.children or [block])
    formulas = [token for token in tokens if token.type == "formula"]
    if not formulas:
        return
    typesetter = Typesetter()
    for meta in (formula.meta for formula in formulas):
        state.env["check_time"]()
        meta["mathml"] = typesetter.mathml(meta["latex"], is_display=meta["is_display"])


def _render(_: Any, tokens: Sequence[Token], index: int, options: Any, env: Any) -> str:
    token = tokens[index]
    mathml = token.meta["mathml"]
    kind = "formula display" if token.meta["is_display"] else "formula"
    if mathml is None:
        return f'<span class="{kind} verbatim">{escapeHtml(token.content)}</span>'
    return f'<span class="{kind}">{mathml}</span>'
