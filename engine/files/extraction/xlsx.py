"""Workbooks, sheet by sheet. The work grows with the cells, whatever size a sheet claims."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple
from xml.etree.ElementTree import Element

from engine.files.extraction.document import Document, Section, table
from engine.files.extraction.office import Package, attribute

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_MAX_GAP = 50  # empty cells in a row; nobody counts columns across more

# Number formats, by id. Those from 27 to 36 and from 50 to 58 are East Asian.
_BUILT_IN = {
    str(id): code
    for code, ids in {
        "0.00": (2, 4, 7, 8, 39, 40, 43, 44),
        "0%": (9,),
        "0.00%": (10,),
        "y-m-d": (14, 15, 16, 17, *range(27, 32), 34, 35, 36, *range(50, 59)),
        "h:mm": (18, 19, 20, 21, 32, 33, 45, 47),
        "y-m-d h:mm": (22,),
        "[h]:mm": (46,),
    }.items()
    for id in ids
}

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|([$€£¥₹₩₽])|[_*].|\[[^\]]*\]')
_DAY = 86_400


def read(package: Package, main: str) -> Document:
    return Document(MEDIA_TYPE, _Workbook(package, main).sheets())


class _Workbook:
    def __init__(self, package: Package, main: str) -> None:
        self._package = package
        self._main = main
        self._strings = list(map(_string, package.linked_elements(main, "sharedStrings", {"si"})))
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
        codes = dict(_BUILT_IN)
        for group in self._package.linked_elements(self._main, "styles", {"numFmts", "cellXfs"}):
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
                return _display(value, code, self._is_1904)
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


class _Format(NamedTuple):
    pattern: str  # without colours, conditions and literal text
    prefix: str
    suffix: str
    is_duration: bool


def _display(value: str, code: str, is_1904: bool) -> str:
    """A cell's number as what it means: a date, a time, a percentage or an amount.

    Dates are in ISO order, as the order that Excel shows depends on who opens the file. Digits are
    not grouped, so that a search finds them. Only a computed number's long fraction is rounded.
    """
    try:
        number, form = float(value), _parse(code)
        if form.is_duration:
            return _clock(round(number * _DAY))
        if number >= 0 and re.search("[ymdhs]", form.pattern):
            return _date(number, form.pattern, is_1904)
        return _amount(number, form)
    except (ValueError, OverflowError):
        return value


@cache
def _parse(code: str) -> _Format:
    positive = code.partition(";")[0]
    masked = _LITERAL.sub(lambda literal: " " * len(literal[0]), positive).lower()
    masked = masked.replace("general", "#######").replace("standard", "########")
    digits = [match.start() for match in re.finditer("[0#?]", masked)] or [0]
    prefix, suffix = _literals(positive[: digits[0]]), _literals(positive[digits[-1] :])
    is_duration = bool(re.search(r"\[(h+|m+|s+)\]", positive, re.IGNORECASE))
    return _Format(masked.replace(" ", ""), prefix, suffix, is_duration)


def _literals(code: str) -> str:
    return "".join("".join(groups) for groups in _LITERAL.findall(code))


def _date(days: float, pattern: str, is_1904: bool) -> str:
    # Excel counts a 29 February 1900 that never was.
    epoch = datetime(1904, 1, 1) if is_1904 else datetime(1899, 12, 31 if days < 60 else 30)
    seconds = round(days * _DAY)
    time, has_time = _clock(seconds % _DAY), re.search("[hs]", pattern)
    if has_time and not re.search("[yd]", pattern):
        return time
    date = (epoch + timedelta(seconds=seconds)).date().isoformat()
    return f"{date} {time}" if has_time else date


def _clock(seconds: int) -> str:
    minutes, rest = divmod(abs(seconds), 60)
    text = f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{rest:02}" if rest else text


def _amount(number: float, form: _Format) -> str:
    is_percent = "%" in form.pattern
    size = abs(number) * (100 if is_percent else 1)
    text = f"{size:.15g}"  # the digits that Excel keeps
    if "e" not in text:
        before, _, after = form.pattern.partition(".")
        if "0" in form.pattern and "e" not in form.pattern and len(text.partition(".")[2]) > 6:
            text = f"{size:.{max(after.count('0') + after.count('#'), 2)}f}"
        whole, _, fraction = text.partition(".")
        whole = whole.zfill(before.count("0"))  # postal codes and article numbers
        fraction = fraction.ljust(after.partition("e")[0].count("0"), "0")
        text = f"{whole}.{fraction}" if fraction else whole
    # A comma at the end shows thousands, and a unit such as "k" would be wrong on the whole number.
    suffix = "" if form.pattern.endswith(",") else form.suffix
    return f"{'-' * (number < 0)}{form.prefix}{text}{'%' * is_percent}{suffix}"
