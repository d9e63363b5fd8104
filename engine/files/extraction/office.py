"""The zip of XML parts that DOCX, XLSX and PPTX share.

Names are matched without their namespace, which differs in "strict" files.
"""

import os
import posixpath
import zipfile
from collections.abc import Container, Iterator
from typing import IO, BinaryIO, NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, iterparse
from xml.parsers import expat

from engine.files.extraction.document import BROKEN, LOCKED, Unreadable

_MAX_UNPACKED = 2**30
_ALWAYS_ALLOWED = 50 * 2**20
_MAX_RATIO = 100  # real documents pack to between a half and a thirtieth
_MAX_PROLOG = 2**16


class Link(NamedTuple):
    kind: str
    part: str


class Package:
    def __init__(self, file: BinaryIO) -> None:
        self._zip = zipfile.ZipFile(file)
        entries = self._zip.infolist()
        # zipfile stops at the size that an entry declares, so a false one gains nothing.
        allowed = max(_ALWAYS_ALLOWED, _MAX_RATIO * file.seek(0, os.SEEK_END))
        if sum(entry.file_size for entry in entries) > min(allowed, _MAX_UNPACKED):
            raise Unreadable("The file unpacks to a huge size.")
        if any(entry.flag_bits & 1 for entry in entries):
            raise Unreadable(LOCKED)
        self._entries = {entry.filename.replace("\\", "/").lower(): entry for entry in entries}

    def has(self, part: str) -> bool:
        return part in self._entries

    def main_part(self) -> str | None:
        usual = ("word/document.xml", "xl/workbook.xml", "ppt/presentation.xml")
        return next(filter(self.has, [*self.linked("", "officeDocument"), *usual]), None)

    def links(self, part: str) -> dict[str, Link]:
        """The parts that this one refers to, by id."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        links = {}
        for link in self.elements(listing, {"Relationship"}) if self.has(listing) else ():
            target = unquote(link.get("Target", "")).replace("\\", "/").lower()
            target = posixpath.normpath(posixpath.join("/", folder, target)).lstrip("/")
            if self.has(target):
                links[link.get("Id", "")] = Link(posixpath.basename(link.get("Type", "")), target)
        return links

    def linked(self, part: str, kind: str) -> list[str]:
        return sorted({link.part for link in self.links(part).values() if link.kind == kind})

    def linked_elements(self, part: str, kind: str, names: Container[str]) -> Iterator[Element]:
        for linked in self.linked(part, kind):
            yield from self.elements(linked, names)

    def root_name(self, part: str) -> str:
        """Also refuses a DTD, which no Office program writes and every entity bomb needs."""
        names: list[str] = []
        parser = expat.ParserCreate()
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.StartElementHandler = lambda name, _: names.append(name)
        with self._open(part) as stream:
            parser.Parse(stream.read(_MAX_PROLOG))
        if not names:
            raise Unreadable(BROKEN)
        return names[0].rpartition(":")[2]

    def elements(self, part: str, names: Container[str]) -> Iterator[Element]:
        """The outermost elements of these names. Only one at a time is held in memory."""
        self.root_name(part)
        ancestors: list[Element] = []
        wanted = None
        with self._open(part) as stream:
            for event, element in iterparse(stream, ("start", "end")):
                if event == "start":
                    element.tag = element.tag.rpartition("}")[2]
                    if wanted is None:
                        ancestors.append(element)
                        wanted = element if element.tag in names else None
                elif wanted is None or wanted is element:
                    ancestors.pop()
                    if ancestors:
                        ancestors[-1].remove(element)
                    if wanted is not None:
                        wanted = None
                        yield element

    def _open(self, part: str) -> IO[bytes]:
        entry = self._entries[part]
        # zipfile unpacks the other methods without a limit.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Unreadable(BROKEN)
        return self._zip.open(entry)


def _refuse_doctype(*_: object) -> None:
    raise Unreadable("The file declares XML entities, which can unpack to a huge size.")


def attribute(element: Element | None, name: str) -> str:
    """One that has a namespace, as `w:val` and `r:id` do."""
    pairs = element.items() if element is not None else ()
    return next((value for key, value in pairs if key.endswith("}" + name)), "")


def outermost(element: Element, names: Container[str]) -> Iterator[Element]:
    for child in children(element):
        if child.tag in names:
            yield child
        else:
            yield from outermost(child, names)


def children(element: Element) -> list[Element]:
    """Without deleted text, and with one of the forms of content that is stored in several."""
    if element.tag == "AlternateContent":
        return element[:1]
    return [child for child in element if child.tag not in ("del", "moveFrom")]
