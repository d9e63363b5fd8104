"""Markdown as HTML that a page can show: no raw HTML, no script links, no images, no styles."""

import re
from collections.abc import Sequence
from functools import cache
from html import escape
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.token import Token
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexer import Lexer
from pygments.lexers import get_all_lexers, get_lexer_by_name

_LINK = re.compile(r"https?://|mailto:", re.I)
_OPENS_APART = {"target": "_blank", "rel": "noopener noreferrer nofollow"}
# Lexers are regular expressions, and some take very long over very long lines.
_LONGEST_CODE, _LONGEST_LINE = 20_000, 500
_LANGUAGES = frozenset(
    """Bash C C# C++ CSS Dart Diff Docker Elixir Go GraphQL HTML Haskell INI JSON JSX Java
    JavaScript Kotlin Lua Makefile MySQL PHP PowerShell Python Ruby Rust SQL Scala Swift TOML TSX
    TypeScript XML YAML""".split()  # noqa: SIM905
)


def render(text: str) -> str:
    return str(_renderer().render(text))


@cache
def _renderer() -> MarkdownIt:
    options = {"html": False, "breaks": True, "highlight": _highlighted}
    renderer = MarkdownIt("commonmark", options).enable(["table", "strikethrough"])
    renderer.validateLink = lambda url: bool(_LINK.match(url))  # type: ignore[method-assign]
    rules = {"link_open": _link, "image": _image, "th_open": _cell, "td_open": _cell}
    for name, rule in rules.items():
        renderer.add_render_rule(name, rule)
    return renderer


def _link(renderer: Any, tokens: Sequence[Token], index: int, *context: Any) -> str:
    tokens[index].attrs.update(_OPENS_APART)
    return str(renderer.renderToken(tokens, index, *context))


def _image(renderer: Any, tokens: Sequence[Token], index: int, *context: Any) -> str:
    """Loading it would tell its host who reads, and could carry out what its URL holds."""
    image = tokens[index]
    link = Token("link_open", "a", 1, attrs={"href": image.attrs["src"]})
    return f"{_link(renderer, [link], 0, *context)}Image: {escape(image.content or 'open')}</a>"


def _cell(renderer: Any, tokens: Sequence[Token], index: int, *context: Any) -> str:
    if style := tokens[index].attrs.pop("style", None):
        tokens[index].attrSet("class", str(style).removeprefix("text-align:"))
    return str(renderer.renderToken(tokens, index, *context))


def _highlighted(code: str, language: str, _: str) -> str:
    """Empty where the code is to be shown plain."""
    is_small = len(code) <= _LONGEST_CODE and max(map(len, code.split("\n"))) <= _LONGEST_LINE
    if not (is_small and language.lower() in _names()):
        return ""
    return highlight(code, _lexer(language.lower()), HtmlFormatter(nowrap=True))


@cache
def _names() -> frozenset[str]:
    lexers = get_all_lexers(plugins=False)
    return frozenset(
        alias for name, aliases, *_ in lexers if name in _LANGUAGES for alias in aliases
    )


@cache
def _lexer(name: str) -> Lexer:
    return get_lexer_by_name(name, stripnl=False)
