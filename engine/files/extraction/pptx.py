"""Presentations: each slide's shapes, tables and diagrams, and then its notes."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from engine.files.extraction.document import Document, Section, table
from engine.files.extraction.office import Package, attribute, outermost

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.presentationml.presentation"

_REPEATED = ("sldNum", "dt", "hdr")  # placeholders that say nothing about their slide


def read(package: Package, main: str) -> Document:
    links = package.links(main)
    # The parts' names do not change when slides are moved. Sections list them again, with no link.
    ids = [attribute(slide, "id") for slide in package.elements(main, {"sldId"})]
    parts = [links[id].part for id in ids if id]
    slides = (Section(_slide(package, part), page) for page, part in enumerate(parts, 1))
    return Document(MEDIA_TYPE, slides, len(parts))


def _slide(package: Package, part: str) -> str:
    texts = list(_shapes(package, part))
    texts += map(_paragraph, package.linked_elements(part, "diagramData", {"p"}))
    for notes in package.linked(part, "notesSlide"):
        if text := "\n".join(_shapes(package, notes)).strip():
            texts.append(f"Notes: {text}")
    return "\n\n".join(filter(str.strip, texts))


def _shapes(package: Package, part: str) -> Iterator[str]:
    for tree in package.elements(part, {"spTree"}):
        for shape in outermost(tree, {"sp", "tbl"}):
            placeholder = shape.find("nvSpPr/nvPr/ph")
            if shape.tag == "tbl":
                yield table(map(_text, row.iterfind("tc")) for row in shape.iterfind("tr"))
            elif placeholder is None or placeholder.get("type") not in _REPEATED:
                yield _text(shape)


def _text(shape: Element) -> str:
    return "\n".join(filter(str.strip, map(_paragraph, outermost(shape, {"p"}))))


def _paragraph(paragraph: Element) -> str:
    pieces = outermost(paragraph, {"t", "br"})
    return "".join("\n" if piece.tag == "br" else piece.text or "" for piece in pieces)
