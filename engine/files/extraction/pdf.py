"""PDF, page by page."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import closing
from typing import Any, BinaryIO

from engine.files.extraction.document import BROKEN, LOCKED, Document, Section, Unreadable
from engine.files.extraction.sniffing import PDF

# PDFium joins a word that was hyphenated at a line's end, and leaves U+0002 or U+FFFE there.
_HYPHEN = re.compile("(?<=(.))[\x02\ufffe](?=(.))")
_INVISIBLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\xad\ufffe\uffff]")
# Fonts map glyphs to these look-alikes, which no search would match: ligatures, Arabic letters
# in their joined forms, and Chinese radicals.
_GLYPH_FORMS = re.compile("[\u2f00-\u2fd5\ufb00-\ufdff\ufe70-\ufefc]+")


def read(file: BinaryIO) -> Document:
    import pypdfium2  # noqa: PLC0415  (other formats need not wait for it)

    try:
        pdf = pypdfium2.PdfDocument(file)
    except pypdfium2.PdfiumError as error:
        locks = (pypdfium2.raw.FPDF_ERR_PASSWORD, pypdfium2.raw.FPDF_ERR_SECURITY)
        raise Unreadable(LOCKED if error.err_code in locks else BROKEN) from error
    return Document(PDF, _pages(pdf, pypdfium2.PdfiumError), len(pdf))


def _pages(pdf: Any, page_error: type[Exception]) -> Iterator[Section]:
    has_text = is_drawn = is_damaged = False
    for index in range(len(pdf)):
        try:
            with closing(pdf[index]) as page:
                text = _readable(page.get_textpage().get_text_range())
                is_drawn = is_drawn or next(page.get_objects(), None) is not None
        except page_error:
            is_damaged = True  # the other pages are still worth having
            continue
        has_text = has_text or bool(text)
        yield Section(text, page=index + 1)
    if is_drawn and not has_text:
        message = "The PDF is a scan with no text, so run text recognition (OCR) on it first."
        raise Unreadable(message, "unsupported_file", is_scan=True, pages=len(pdf))
    if is_damaged and not has_text:
        raise Unreadable(BROKEN, pages=len(pdf))


def _readable(text: str) -> str:
    text = _INVISIBLE.sub("", _HYPHEN.sub(_hyphen, text))
    return _GLYPH_FORMS.sub(lambda forms: unicodedata.normalize("NFKC", forms[0]), text).strip()


def _hyphen(match: re.Match[str]) -> str:
    """It belongs to the word in "Anglo-Saxon" and in "mid-1990s"."""
    before, after = match.groups()
    return "-" if after.isdigit() or (before.islower() and after.isupper()) else ""
