"""Markdown as HTML that a page can show: none of its own HTML, no script, image or style."""

import re
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any

import pygments
from markdown_it import MarkdownIt
from markdown_it.common.utils import escapeHtml
from markdown_it.rules_block import StateBlock
from markdown_it.rules_core import StateCore
from markdown_it.rules_inline import StateInline, emphasis
from markdown_it.token import Token
from pygments.formatters import HtmlFormatter
from pygments.lexer import Lexer
from pygments.lexers import get_all_lexers, get_lexer_by_name

from blueprints.console.extensions import extensions_plugin
from blueprints.console.formulas import formulas_plugin

_LINK = re.compile(r"https?://|mailto:", re.I)
# Chinese, Japanese and Korean letters and punctuation.
_CJK = re.compile("[\u2e80-\ua4cf\uac00-\ud7af\uf900-\ufaff\uff00-\uffef\U00020000-\U0003ffff]")
# It holds only paired brackets, and does not end in the sentence's punctuation.
_BARE_URL = re.compile(
    r"(https?://(?:[\w.~:/?#@!$&'*+,;=%-]|\([\w.~:,%-]*\))*(?:[\w/=#-]|\([\w.~:,%-]*\)))", re.ASCII
)
_NEW_TAB = {"target": "_blank", "rel": "noopener noreferrer nofollow"}
# Lexers are regular expressions, and some take very long over very long lines or blanks.
_MAX_CODE, _MAX_LINE = 20_000, 500
_LONG_SPACE = re.compile(r"\s{200}")
# For each character: about ten times what ordinary text takes.
_PARSE_SECONDS, _HIGHLIGHT_SECONDS = 50e-6, 20e-6
_FORMATTER = HtmlFormatter(nowrap=True)
_LANGUAGES = frozenset(
    """Bash C C# C++ CSS Dart Diff Docker Elixir Go GraphQL HTML Haskell INI JSON JSX Java
    JavaScript Kotlin Lua Makefile MySQL PHP PowerShell Python Ruby Rust SQL Scala Swift TOML TSX
    TypeScript XML YAML""".split()  # noqa: SIM905
)


def render(text: str) -> str:
    """Time and output size are linear in the text's length. Over that budget, it is plain text."""
    renderer = _renderer()
    check_time = partial(_check_time, _deadline(text, _PARSE_SECONDS))
    env = {"check_time": check_time, "max_tokens": 4 * len(text) + 100}
    with suppress(_OverBudget):
        tokens = renderer.parse(text, env)
        # A link by reference repeats its definition, however long that is.
        inline = (child for token in tokens for child in token.children or ())
        attributes = (value for token in inline for value in token.attrs.values())
        if sum(len(str(value)) for value in attributes) <= 20 * len(text) + 10_000:
            return str(renderer.renderer.render(tokens, renderer.options, env))
    return f"<pre><code>{escapeHtml(text)}</code></pre>\n"


class _OverBudget(Exception):
    pass


def _deadline(text: str, seconds_per_character: float) -> float:
    """In this thread's CPU time, which a busy machine does not use up."""
    return time.thread_time() + seconds_per_character * (len(text) + 2000)


def _check_time(due: float) -> None:
    if time.thread_time() > due:
        raise _OverBudget


def _check_budget(state: StateBlock | StateInline, *_: object) -> bool:
    """A rule that matches nothing. Tables, which pad short rows, run it before each row."""
    state.env["check_time"]()
    if len(state.tokens) > state.env["max_tokens"]:
        raise _OverBudget
    return False


@cache
def _renderer() -> MarkdownIt:
    options = {"html": False, "breaks": True, "highlight": _highlighted}
    renderer = MarkdownIt("commonmark", options).enable(["table", "strikethrough"])
    renderer.options.update(tasklists=True, alerts=True)
    renderer.use(formulas_plugin).use(extensions_plugin)
    renderer.validateLink = lambda url: bool(_LINK.match(url))  # type: ignore[method-assign]
    renderer.inline.ruler.at("emphasis", _emphasis)
    renderer.block.ruler.before("table", "budget", _check_budget, {"alt": ["blockquote"]})
    renderer.inline.ruler.before("text", "budget", _check_budget)
    renderer.core.ruler.push("links", _add_links)
    rules = {"link_open": _link, "th_open": _cell, "td_open": _cell}
    for name, rule in rules.items():
        renderer.add_render_rule(name, rule)
    return renderer


def _emphasis(state: StateInline, silent: bool) -> bool:
    """CommonMark wants a space beside `**` that touches punctuation, and CJK text has none."""
    start, known = state.pos, len(state.delimiters)
    if not emphasis.tokenize(state, silent):
        return False
    before, after = state.src[start - 1 : start], state.src[state.pos : state.pos + 1]
    if state.src[start] == "*" and before.strip() and after.strip() and _CJK.search(before + after):
        for delimiter in state.delimiters[known:]:
            delimiter.open = delimiter.close = True
    return True


def _add_links(state: StateCore) -> None:
    for block in state.tokens:
        if block.children:
            block.children = list(_with_links(block.children))


def _with_links(tokens: list[Token]) -> Iterator[Token]:
    open_links = 0
    for token in tokens:
        open_links += token.nesting if token.tag == "a" else 0
        if token.type == "image":
            # Loading it would reveal the reader to its host, and could leak data through its URL.
            label = f"Image: {token.content or 'open'}"
            yield from _text(label, None if open_links else str(token.attrs["src"]))
        elif token.type == "text" and not open_links:
            for index, piece in enumerate(_BARE_URL.split(token.content)):
                yield from _text(piece, piece if index % 2 else None)
        else:
            yield token


def _text(content: str, href: str | None) -> list[Token]:
    text = Token("text", "", 0, content=content)
    if href is None:
        return [text]
    return [Token("link_open", "a", 1, attrs={"href": href}), text, Token("link_close", "a", -1)]


def _link(renderer: Any, tokens: Sequence[Token], index: int, *context: Any) -> str:
    tokens[index].attrs.update(_NEW_TAB)
    return str(renderer.renderToken(tokens, index, *context))


def _cell(renderer: Any, tokens: Sequence[Token], index: int, *context: Any) -> str:
    if style := tokens[index].attrs.pop("style", None):
        tokens[index].attrSet("class", str(style).removeprefix("text-align:"))
    return str(renderer.renderToken(tokens, index, *context))


def _highlighted(code: str, language: str, _: str) -> str:
    """Empty where the code is to be shown plain."""
    is_small = len(code) <= _MAX_CODE and max(map(len, code.split("\n"))) <= _MAX_LINE
    if _LONG_SPACE.search(code) or not (is_small and language.lower() in _names()):
        return ""
    lexer, tokens = _lexer(language.lower()), []
    due = _deadline(code, _HIGHLIGHT_SECONDS)
    for token in lexer.get_tokens(code):  # some take quadratic time over what is not their language
        if time.thread_time() > due:
            return ""
        tokens.append(token)
    return str(pygments.format(tokens, _FORMATTER))


@cache
def _names() -> frozenset[str]:
    lexers = get_all_lexers(plugins=False)
    return frozenset(
        alias for name, aliases, *_ in lexers if name in _LANGUAGES for alias in aliases
    )


@cache
def _lexer(name: str) -> Lexer:
    return get_lexer_by_name(name, stripnl=False)
