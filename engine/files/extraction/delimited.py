"""CSV and its relatives, which give the same rows whatever separates their cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from engine.files.extraction.document import MAX_CHARACTERS, table

# In a tie the first wins: a comma also occurs in numbers and in sentences.
_SEPARATORS = "\t;|,"
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_DECIMAL_COMMA = re.compile(r"\W*\d[\d. ]*(,\d+)+[^\w,]*")
_SAMPLE = 2**16


def to_text(text: str, is_named: bool) -> str | None:
    """None if it is no table. Without a table's name, it must look exactly like one."""
    csv.field_size_limit(MAX_CHARACTERS)
    if declared := _DECLARATION.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        sample = text if len(text) <= _SAMPLE else text[: text.rfind("\n", 0, _SAMPLE) + 1]
        separator = max(_SEPARATORS, key=lambda each: _regularity(sample, each))
        if not (_has_columns if is_named else _is_table)(sample, separator):
            return None
    try:
        return table(_rows(text, separator, strict=True))
    except csv.Error:
        # A stray quote would swallow the lines after it, so each line is taken alone.
        return table(row for line in _LINE.finditer(text) for row in _rows(line[0], separator))


def _rows(text: str, separator: str, strict: bool = False) -> Iterator[list[str]]:
    lines = (line[0] for line in _LINE.finditer(text))
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=strict)


def _regularity(sample: str, separator: str) -> int:
    """How many rows have the commonest width. A quote left in a cell hints at a wrong separator."""
    widths: Counter[int] = Counter()
    for row in _rows(sample, separator):
        if len(row) > 1:
            widths[len(row)] += 1 if any(cell.count('"') % 2 for cell in row) else 2
    return max(widths.values(), default=0)


def _has_columns(sample: str, separator: str) -> bool:
    """A single column has commas too: in some of its sentences, or in its decimal numbers."""
    rows = [row for row in _rows(sample, separator) if row]
    divided = [separator.join(row) for row in rows if len(row) > 1]
    if rows and len(rows[0]) == 1 and all(map(_DECIMAL_COMMA.fullmatch, divided)):
        return False
    return len(divided) > len(rows) / 2


def _is_table(sample: str, separator: str) -> bool:
    rows = [row for row in _rows(sample, separator) if row]
    if len(rows) < 3 or len(rows[0]) < 2 or any(len(row) != len(rows[0]) for row in rows):
        return False
    # Prose has a space after its commas, and code starts or ends its lines with a separator.
    header = sample.lstrip("\n").partition("\n")[0]
    return all(rows[0]) and f"{separator} " not in header
