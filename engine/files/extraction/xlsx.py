"""Workbooks, sheet by sheet. The work grows with the cells, whatever size a sheet claims."""

import re
from collections.abc import Iterator
from functools import cache
from xml.etree.ElementTree import Element

from engine.files.extraction import number_formats
from engine.files.extraction.document import Document, Section, table
from engine.files.extraction.office import Package, attribute

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_MAX_GAP = 50  # empty cells in a row; nobody counts columns across more


def read(package: Package, main: str) -> Document:
    return Document(MEDIA_TYPE, _Workbook(package, main).sheets())


class _Workbook:
    def __init__(self, package: Package, main: str) -> None:
        self._package = package
        self._main = main
        self._strings = [
            _string(item)
            for part in package.linked(main, "sharedStrings")
            for item in package.elements(part, {"si"})
        ]
        self._formats = {str(style): code for style, code in enumerate(self._style_formats())}
        self._is_1904 = any(
            item.get("date1904") in ("1", "true") for item in package.elements(main, {"workbookPr"})
        )

    def sheets(self) -> Iterator[Section]:
        links = self._package.links(self._main)
        for sheet in self._package.elements(self._main, {"sheet"}):
            if link := links.get(attribute(sheet, "id")):
                rows = map(self._cells, self._package.elements(link.part, {"row"}))
                yield Section(table(rows), sheet=sheet.get("name", "")[:100])

    def _style_formats(self) -> Iterator[str]:
        codes = dict(number_formats.BUILT_IN)
        for part in self._package.linked(self._main, "styles"):
            for group in self._package.elements(part, {"numFmts", "cellXfs"}):
                for item in group:
                    if group.tag == "numFmts":
                        codes[item.get("numFmtId", "")] = item.get("formatCode", "")
                    else:
                        yield codes.get(item.get("numFmtId", ""), "")

    def _cells(self, row: Element) -> Iterator[str]:
        column = written = 0
        for cell in row.findall("c"):
            column = _column(cell.get("r", "").rstrip("0123456789")) or column + 1
            if text := self._text(cell):
                yield from [""] * min(column - written - 1, _MAX_GAP)
                yield text
                written = column

    def _text(self, cell: Element) -> str:
        kind, value = cell.get("t", "n"), cell.findtext("v")
        if (inline := cell.find("is")) is not None:
            return _string(inline)
        if not value:  # a program that wrote a formula may have left its result out
            return f"={formula}" if kind == "n" and (formula := cell.findtext("f")) else ""
        match kind:
            case "s":
                return self._strings[int(value)] if int(value) < len(self._strings) else ""
            case "b":
                return "TRUE" if value in ("1", "true") else "FALSE"
            case "n":
                code = self._formats.get(cell.get("s", "0"), "")
                return number_formats.display(value, code, self._is_1904)
            case "d":
                return value.removesuffix("Z").removesuffix("T00:00:00").replace("T", " ")
        return _unescaped(value)


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(letters.upper()[2::-1]))


def _string(item: Element) -> str:
    """Without the `rPh` elements, which hold the pronunciation of Japanese text."""
    runs = "".join(run.findtext("t", "") for run in item.findall("r"))
    return _unescaped(item.findtext("t", "") + runs)


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
