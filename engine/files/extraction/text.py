"""Files that are text. Whatever is not HTML, a table or JSON is kept as it was written."""

import csv
import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import BinaryIO

from engine.files.extraction import html
from engine.files.extraction.document import MAX_CHARACTERS, Document, Section, check_length, table

_MARKDOWN = ("md", "markdown", "mdx")
_JSON = ("json", "jsonl", "ndjson", "geojson", "ipynb")
_HTML = ("html", "htm", "xhtml")
_TABLES = ("csv", "tsv", "tab")
# Names that say nothing, or that exports often bear falsely. Any other is taken for source code,
# since a template starts like a web page and a list of constants looks like a table.
_VAGUE = (
    *("", "txt", "text", "dat", "bin", "tmp", "download", "zip", "png", "jpg", "jpeg"),
    *("pdf", "doc", "docx", "xls", "xlsx", "ppt", "pptx"),
)
# Rarer ones, such as Mac Roman, would win by chance more often than they occur.
_ENCODINGS = (
    "utf-8 utf-8-sig utf-16 utf-16-be utf-16-le utf-32 utf-32-be utf-32-le"
    " cp1250 cp1251 cp1252 cp1253 cp1254 cp1255 cp1256 cp1257 cp1258 cp874 cp850 cp852 cp866"
    " iso8859-2 iso8859-5 iso8859-7 iso8859-15 koi8-r koi8-u mac-cyrillic"
    " big5hkscs cp932 cp949 euc_jis_2004 gb18030 iso2022_jp_2 iso2022_jp_ext ascii"
)
_CONTROLS = re.compile("[\x01-\x06\x0e-\x19\x1c-\x1f]")  # not those of logs and terminals

_HTML_START = re.compile(
    r"(?:\s|<\?xml[^>]*>|<!--.*?-->)*+<(?:!doctype\s+html|html|head|body|meta|table)[\s>]",
    re.IGNORECASE | re.DOTALL,
)
_JSON_START = re.compile(r"\s*[\[{]")
_JSON_ESCAPE = re.compile(r"\\ud[89ab]\w\w\\ud[c-f]\w\w|\\u[0-9a-f]{4}|\\.", re.IGNORECASE)

# In a tie the first wins: a comma also occurs in numbers and in sentences.
_SEPARATORS = "\t;|,"
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_DECIMAL_COMMA = re.compile(r"\W*\d[\d. ]*(,\d+)+[^\w,]*")
_SAMPLE = 2**16


def read(file: BinaryIO, suffix: str) -> Document | None:
    """None if the file is not text."""
    data = file.read(4 * MAX_CHARACTERS + 8)
    text = _decode(data)
    if _is_binary(text[: 2**16]):
        return None
    check_length(len(data) // 4 - 1)  # the read stopped short of the file's end
    del data
    # DOS programs end a file with Ctrl-Z, and some tools add a second BOM.
    text = text.replace("\0", "").lstrip("\ufeff").removesuffix("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    media_type, text = _convert(text, suffix)
    return Document(media_type, [Section(text)])


def _decode(data: bytes) -> str:
    import chardet  # noqa: PLC0415  (PDF and Office files need not wait for it)

    found = chardet.detect(
        data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS.split(), prefer_superset=True
    )
    # It names none for what it takes to be binary: a log in colour, or a text that starts "BMW".
    return data.decode(found["encoding"] or "utf-8", "replace")


def _is_binary(sample: str) -> bool:
    sample = sample.strip("\0")
    controls = len(_CONTROLS.findall(sample))
    return controls > 2 and (controls + sample.count("\0") / 4 > len(sample) / 25)


def _convert(text: str, suffix: str) -> tuple[str, str]:
    by_content = suffix in (*_VAGUE, *_JSON, *_HTML, *_TABLES) or suffix.isdigit()
    if not by_content:
        return "text/markdown" if suffix in _MARKDOWN else "text/plain", text
    if _HTML_START.match(text[:8192]):
        return "text/html", html.to_text(text)
    if suffix not in _HTML:  # only markup gets much shorter
        check_length(len(text))
    if _JSON_START.match(text) and (suffix in _JSON or _is_json(text)):
        return "application/json", _JSON_ESCAPE.sub(_unescaped, text)
    if suffix in _HTML and re.search(r"<[a-zA-Z!]|&#?\w+;", text):
        return "text/html", html.to_text(text)
    if (rows := _as_table(text, is_named=suffix in _TABLES)) is not None:
        return "text/csv", rows
    return "text/csv" if suffix in _TABLES else "text/plain", text


def _is_json(text: str) -> bool:
    """One value, or one a line. Objects are dropped as they are parsed, to save memory."""
    text = text.lstrip()
    try:
        _, end = json.JSONDecoder(object_pairs_hook=len).raw_decode(text)
    except (ValueError, RecursionError):
        return False
    return bool(re.match(r"\s*\Z|\s*\n[\[{]", text[end:]))


def _unescaped(escape: re.Match[str]) -> str:
    """The character, if the text is still the same JSON with it."""
    try:
        character: str = json.loads(f'"{escape[0]}"')
    except ValueError:
        return escape[0]
    must_stay = character < " " or character in '"\\' or "\ud800" <= character <= "\udfff"
    return escape[0] if must_stay else character


def _as_table(text: str, is_named: bool) -> str | None:
    """CSV and its relatives give the same rows, whatever separates their cells.

    None if it is no table. Without a table's name, it must look exactly like one.
    """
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
