"""What the reader of a format returns."""

from collections.abc import Iterable
from dataclasses import dataclass

from engine.files.extraction.errors import Unreadable

MAX_CHARACTERS = 64_000_000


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
