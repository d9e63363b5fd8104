"""Beyond CommonMark: footnotes, alerts on one line, and harmless HTML tags."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.rules_block import StateBlock
from markdown_it.rules_core import StateCore
from markdown_it.token import Token
from mdit_py_plugins.footnote import footnote_plugin

_PAIR = r"<(?P<tag>sub|sup|kbd|mark|u)>(?P<text>[^<>]{1,200})</(?P=tag)>"
_TAGS = re.compile(_PAIR, re.I)
# A cell has no other way to hold lines or a list. Elsewhere, these tags are being talked about.
_TAGS_IN_CELL = re.compile(
    rf"{_PAIR}|(?P<item>(?:<[uo]l>\s*|</li>\s*)<li>)|</li>\s*</[uo]l>|<br ?/?>", re.I
)
_ALERT = re.compile(r"\[!(note|tip|important|warning|caution)\][ :]+", re.I)
_DETAILS = re.compile(
    r"<details(?: open)?>\s*<summary>(?:<(?:b|strong)>)?([^\n]{1,200}?)(?:</(?:b|strong)>)?"
    r"</summary>[ \t]*\n"
)


def extensions_plugin(renderer: MarkdownIt) -> None:
    renderer.use(footnote_plugin, inline=False, move_to_end=False)  # moving drops unused notes
    renderer.add_render_rule("footnote_ref", _footnote_mark)
    renderer.add_render_rule("footnote_reference_open", _footnote)
    renderer.add_render_rule("footnote_reference_close", lambda *_: "</div></div>\n")
    renderer.block.ruler.before("lheading", "details", _details, {"alt": ["paragraph"]})
    renderer.core.ruler.after("block", "one_line_alerts", _one_line_alerts)
    renderer.core.ruler.after("inline", "tags", _add_tags)  # while `\<` is still told from `<`


def _number(token: Token, env: Any) -> str:
    """Its label if all are numbers, or else its position among the notes."""
    if "note_numbers" not in env:
        labels = [key.removeprefix(":") for key in env["footnotes"]["refs"]]
        are_numbers = all(label.isdecimal() for label in labels)
        env["note_numbers"] = {
            label: label if are_numbers else str(position)
            for position, label in enumerate(labels, 1)
        }
    return str(env["note_numbers"][token.meta["label"]])


def _footnote_mark(_: Any, tokens: Sequence[Token], index: int, options: Any, env: Any) -> str:
    """With no id or link: ids would clash between replies, and a page may route by its hash."""
    number = _number(tokens[index], env)
    return f'<sup class="footnote-ref" data-note="{number}">{number}</sup>'


def _footnote(_: Any, tokens: Sequence[Token], index: int, options: Any, env: Any) -> str:
    number = _number(tokens[index], env)
    return f'<div class="footnote" data-note="{number}"><span>{number}.</span><div>'


def _details(state: StateBlock, first: int, limit: int, silent: bool) -> bool:
    start = state.bMarks[first] + state.tShift[first]
    if not (opening := _DETAILS.match(state.src, start)):
        return False
    body = first + opening[0].count("\n")
    last = _closing_line(state, body, limit)
    if last is None or silent:
        return last is not None
    state.push("details_open", "details", 1)
    state.push("summary_open", "summary", 1)
    summary = state.push("inline", "", 0)
    summary.content, summary.children = opening[1], []
    state.push("summary_close", "summary", -1)
    line_max, state.lineMax = state.lineMax, last  # a paragraph would run on to `lineMax`
    state.md.block.tokenize(state, body, last)
    state.push("details_close", "details", -1)
    state.line, state.lineMax = last + 1, line_max
    return True


def _closing_line(state: StateBlock, first: int, limit: int) -> int | None:
    for number in range(first, limit):
        line = state.src[state.bMarks[number] : state.eMarks[number]].strip()
        if line == "</details>":
            return number
        if line and state.sCount[number] < state.blkIndent:
            break  # the list item ends here, and the parser would skip the rest of the body
    return None


def _one_line_alerts(state: StateCore) -> None:
    """GitHub wants `[!NOTE]` alone on its line, and models often go straight on."""
    tokens: list[Token] = []
    are_alerts: list[bool] = []
    for index, token in enumerate(state.tokens):
        tokens.append(token)
        if token.type == "blockquote_close" and are_alerts.pop():
            token.tag = "div"
        elif token.type == "blockquote_open":
            texts = [one for one in state.tokens[index + 2 : index + 3] if one.type == "inline"]
            marker = _ALERT.match(texts[0].content) if texts else None
            are_alerts.append(bool(marker))
            if marker:
                kind, texts[0].content = marker[1].lower(), texts[0].content[marker.end() :]
                token.tag, token.attrs = "div", {"class": f"markdown-alert markdown-alert-{kind}"}
                title = f'<p class="markdown-alert-title">{kind.title()}</p>\n'
                tokens.append(Token("html_block", "", 0, content=title))
    state.tokens = tokens


def _add_tags(state: StateCore) -> None:
    for parent, block in pairwise(state.tokens):
        if block.children and "<" in block.content:
            tags = _TAGS_IN_CELL if parent.tag in ("td", "th") else _TAGS
            block.children = [new for old in block.children for new in _with_tags(old, tags)]


def _with_tags(token: Token, tags: re.Pattern[str]) -> Iterator[Token]:
    if token.type != "text":
        yield token
        return
    position = 0
    for found in tags.finditer(token.content):
        yield Token("text", "", 0, content=token.content[position : found.start()])
        position = found.end()
        if tag := (found["tag"] or "").lower():
            yield Token(f"{tag}_open", tag, 1)
            yield Token("text", "", 0, content=found["text"])
            yield Token(f"{tag}_close", tag, -1)
        elif found["item"]:
            yield from [Token("hardbreak", "br", 0)] if found.start() or found[0][1] == "/" else []
            yield Token("text", "", 0, content="• ")
        elif found[0][1] != "/" or token.content[position:]:
            yield Token("hardbreak", "br", 0)
    yield Token("text", "", 0, content=token.content[position:])
