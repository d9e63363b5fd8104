"""Chooses a file's reader: by its content, and only then by its name."""

import re
from typing import BinaryIO

from engine.files.extraction import docx, pdf, pptx, text, xlsx
from engine.files.extraction.document import BROKEN, LOCKED, Document, Unreadable, unsupported
from engine.files.extraction.office import Package
from engine.files.extraction.sniffing import PDF, sniff

_OLD_OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_OTHER_IMAGE = re.compile(
    rb"II\*\0|MM\0\*|BM....\0\0\0\0.\0|\0\0\0.ftyp(hei[cx]|mif1|avif)", re.DOTALL
)
_ARCHIVE = re.compile(
    rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|.{257}ustar[\0 ]", re.DOTALL
)
_IMAGE = "an image, and text is not read from images"
_OPEN_DOCUMENT = "an OpenDocument or EPUB file, so save it as PDF or in an Office format"
_PACKED = "an archive, so unpack it and upload the files in it"


def read(file: BinaryIO, suffix: str) -> Document:
    head = file.read(2**16)
    file.seek(0)
    sniffed = sniff(head)
    if (sniffed and sniffed.media_type == PDF) or (suffix == "pdf" and b"%PDF-" in head[:1024]):
        return pdf.read(file)
    if sniffed or _OTHER_IMAGE.match(head):
        raise unsupported(_IMAGE)
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return _read_zip(Package(file))
    if head.startswith(_OLD_OFFICE):
        # A locked DOCX, XLSX or PPTX is wrapped in the old container.
        if "EncryptedPackage".encode("utf-16-le") in file.read():
            raise Unreadable(LOCKED)
        raise unsupported("an old binary .doc, .xls or .ppt, so save it as .docx, .xlsx or .pptx")
    if head.startswith(b"{\\rtf"):
        raise unsupported("in Rich Text Format, so save it as .docx or PDF")
    if _ARCHIVE.match(head):
        raise unsupported(_PACKED)
    if document := text.read(file, suffix):
        return document
    if suffix in ("pdf", "docx", "xlsx", "pptx"):
        raise Unreadable(BROKEN)
    raise unsupported("of a binary type that cannot be read as text")


def _read_zip(package: Package) -> Document:
    main = package.main_part()
    if main is None:
        raise unsupported(_OPEN_DOCUMENT if package.has("mimetype") else _PACKED)
    readers = {"document": docx.read, "workbook": xlsx.read, "presentation": pptx.read}
    if main.endswith(".bin") or not (reader := readers.get(package.root_name(main))):
        raise unsupported("an Office file of another type than .docx, .xlsx or .pptx")
    return reader(package, main)
