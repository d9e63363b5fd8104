"""What the reader of a format returns, or why a file gives no text."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

# After a `server_error`, the same bytes are read again if they are uploaded again.
Code = Literal["unsupported_file", "invalid_file", "server_error"]

BROKEN = "The file is broken or cut off."
LOCKED = "The file is locked by a password."
SERVER_FAILED = "The server failed to read the file."
TOO_MUCH_MEMORY = "Reading the file took too much memory."
MAX_CHARACTERS = 64_000_000


@dataclass(eq=False)
class Unreadable(Exception):
    """Its message is one sentence, safe to show to whoever uploaded the file."""

    message: str
    code: Code = "invalid_file"
    is_scan: bool = False
    pages: int | None = None


def unsupported(kind: str) -> Unreadable:
    return Unreadable(f"The file is {kind}.", "unsupported_file")


@dataclass(frozen=True)
class Section:
    """The whole text of a page, of a sheet, or of a file that has neither."""

    text: str
    page: int | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Document:
    media_type: str
    sections: Iterable[Section]
    pages: int | None = None


def check_length(characters: int) -> None:
    if characters > MAX_CHARACTERS:
        millions = MAX_CHARACTERS // 10**6
        raise Unreadable(f"The file holds too much text: over {millions} million characters.")


def table_row(cells: Iterable[str]) -> str:
    """One line, alike in every format. Empty cells stay, so that the columns line up."""
    texts = [" ".join(cell.split()).replace("|", "\\|") for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return " | ".join(texts)


def table(rows: Iterable[Iterable[str]]) -> str:
    """Counts as it goes, since a small workbook can repeat one long string in every cell."""
    lines, length = [], 0
    for line in filter(None, map(table_row, rows)):
        length += len(line) + 1
        check_length(length)
        lines.append(line)
    return "\n".join(lines)
