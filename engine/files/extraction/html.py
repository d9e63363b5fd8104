"""The text that a browser would show, with Markdown's marks for headings and lists."""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

from engine.files.extraction.document import table_row

_HIDDEN = {"script", "style", "template", "svg", "xml", "rt", "rp", "datalist"}
_HEADINGS = {f"h{level}": "#" * level + " " for level in range(1, 7)}
_LISTS = {"ul", "ol", "menu"}
_PARAGRAPHS = {"p", "pre", "blockquote", "dl", "figure", "hr", "table", "title", *_HEADINGS}
_LINES = {
    *("address", "article", "aside", "body", "caption", "center", "dd", "details", "div", "dt"),
    *("fieldset", "figcaption", "footer", "form", "header", "legend", "li", "main", "nav"),
    *("option", "section", "summary", "textarea"),
}
_SPACE = re.compile(r"[ \t\n\f\xa0]+")
_LONGEST_CELL = 1000


def to_text(source: str) -> str:
    parser = _Parser()
    parser.feed(source)
    parser.close()
    return parser.finish()


class _Writer:
    """Holds white space back until text follows, so that nested blocks add no empty lines."""

    def __init__(self) -> None:
        self.pieces: list[str] = []
        self.newlines = 0
        self.marker = ""  # starts the next text, in a heading or a list item
        self._has_space = False

    def end_line(self, newlines: int = 1) -> None:
        self.newlines = max(self.newlines, newlines)

    def write(self, text: str) -> None:
        if self.pieces:
            self.pieces.append("\n" * self.newlines or " " * self._has_space)
        self.pieces.append(self.marker + text)
        self.newlines, self.marker, self._has_space = 0, "", False

    def write_words(self, text: str) -> None:
        text = _SPACE.sub(" ", text)
        self._has_space |= text.startswith(" ")
        if words := text.strip(" "):
            self.write(words)
            self._has_space = text.endswith(" ")

    @property
    def text(self) -> str:
        return "".join(self.pieces)


@dataclass
class _Table:
    outside: _Writer
    cells: list[_Writer] = field(default_factory=list)  # of the open row
    span: int = 1  # columns of the open cell
    rows_left: dict[int, int] = field(default_factory=dict)  # by column, of cells from above


class _Parser(HTMLParser):
    """End tags are optional in HTML, so a start tag also ends the cell or row before it."""

    def __init__(self) -> None:
        super().__init__()
        self._out = _Writer()
        self._hidden: list[str] = []
        self._lists: list[int | None] = []  # each one's next number
        self._tables: list[_Table] = []
        self._in_pre = False

    def finish(self) -> str:
        while self._tables:
            self.handle_endtag("table")
            self._hidden.clear()
        return self._out.text.strip("\n")

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if self._hidden[-1:] in (["rt"], ["rp"]):
            self._hidden.pop()
        if tag in _HIDDEN:
            self._hidden.append(tag)
        if self._hidden:
            return
        attributes = {name: value or "" for name, value in attrs}
        self._separate(tag)
        if tag == "table":
            self._tables.append(_Table(self._out))
        elif tag == "tr" and self._tables:
            self._end_row()
        elif tag in ("td", "th") and self._tables:
            self._start_cell(attributes)
        else:
            self._start_text(tag, attributes)

    def handle_endtag(self, tag: str) -> None:
        if self._hidden:
            if tag in self._hidden or self._hidden[-1] in ("rt", "rp"):
                del self._hidden[self._hidden.index(tag) if tag in self._hidden else -1 :]
            return
        if tag in ("tr", "table") and self._tables:
            self._end_row()
            if tag == "table":
                self._tables.pop()
        elif tag in _LISTS and self._lists:
            self._lists.pop()
        elif tag == "pre":
            self._in_pre = False
        elif tag == "li" or tag in _HEADINGS:
            self._out.marker = ""
        self._separate(tag)

    def handle_data(self, data: str) -> None:
        if self._hidden:
            return
        if not self._in_pre:
            self._out.write_words(data)
        elif text := data.removeprefix("\n") if self._out.newlines else data:
            self._out.write(text)

    def parse_marked_section(self, i: int, report: bool = True) -> int:
        """The base class raises on a `<![` that it does not know. Browsers skip it."""
        end = self.rawdata.find(">", i)
        return end + 1 if end >= 0 else -1

    def _separate(self, tag: str) -> None:
        if tag in _PARAGRAPHS or tag in _LISTS:
            self._out.end_line(1 if self._lists else 2)
        elif tag in _LINES:
            self._out.end_line()

    def _start_text(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _HEADINGS:
            self._out.marker = _HEADINGS[tag]
        elif tag in _LISTS:
            self._lists.append(_number(attributes.get("start")) if tag == "ol" else None)
        elif tag == "li":
            number = self._lists[-1] if self._lists else None
            indent = "  " * min(len(self._lists) - 1, 10)
            self._out.marker = indent + ("- " if number is None else f"{number}. ")
            if number is not None:
                self._lists[-1] = number + 1
        elif tag == "br":
            self._out.end_line(min(self._out.newlines + 1, 2))
        elif tag == "pre":
            self._in_pre = True
        elif tag == "img" and attributes.get("alt"):
            self._out.write_words(f" {attributes['alt']} ")

    def _start_cell(self, attributes: dict[str, str]) -> None:
        table = self._tables[-1]
        table.cells += [_Writer() for _ in range(table.span - 1)]
        while len(table.cells) in table.rows_left:
            table.cells.append(_Writer())
        table.span = min(max(_number(attributes.get("colspan")), 1), 50)
        if (rows := _number(attributes.get("rowspan"))) > 1:
            table.rows_left |= {len(table.cells) + offset: rows for offset in range(table.span)}
        self._out = _Writer()
        table.cells.append(self._out)

    def _end_row(self) -> None:
        table = self._tables[-1]
        texts, self._out = [cell.text for cell in table.cells], table.outside
        if not texts:
            return
        table.cells, table.span = [], 1
        table.rows_left = {column: rows - 1 for column, rows in table.rows_left.items() if rows > 1}
        is_layout = len(texts) == 1 or any(map(_is_layout_cell, texts))
        if row := "\n\n".join(filter(None, texts)) if is_layout else table_row(texts):
            self._out.end_line()
            self._out.write(row)
            self._out.end_line()


def _is_layout_cell(text: str) -> bool:
    """Old pages and emails use a table for layout, with articles and real tables in its cells."""
    return len(text) > _LONGEST_CELL or sum(" | " in line for line in text.split("\n")) > 1


def _number(value: str | None) -> int:
    return int(value) if value and value.isdecimal() and len(value) < 10 else 1
