"""Word documents: headers, the body with its tables and text boxes, notes and footers."""

from collections import Counter
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element

from engine.files.extraction.document import Document, Section, table
from engine.files.extraction.office import Package, attribute, children, outermost

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"

_BLOCKS = {"p", "tbl"}
_CHARACTERS = {"tab": "\t", "ptab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}
_NOTE_LABELS = {"footnote": "", "endnote": "end"}


def read(package: Package, main: str) -> Document:
    reader = _Reader(package, main)
    texts = [
        *reader.margins("header"),
        reader.part(main),
        *reader.notes("footnote"),
        *reader.notes("endnote"),
        *reader.margins("footer"),
    ]
    return Document(MEDIA_TYPE, [Section(_joined(texts))])


def _joined(texts: Iterable[str]) -> str:
    return "\n\n".join(text for text in texts if text.strip())


class _Reader:
    def __init__(self, package: Package, main: str) -> None:
        self._package = package
        self._main = main
        self._numbered = set(self._numbered_levels())
        self._counts: Counter[tuple[str, int]] = Counter()

    def part(self, part: str) -> str:
        return _joined(map(self._block, self._package.elements(part, _BLOCKS)))

    def margins(self, kind: str) -> Iterable[str]:
        """Each once, as sections repeat them."""
        return dict.fromkeys(map(self.part, self._package.linked(self._main, kind)))

    def notes(self, kind: str) -> Iterator[str]:
        for note in self._package.linked_elements(self._main, f"{kind}s", {kind}):
            if text := self._content(note).strip():
                yield f"[^{_NOTE_LABELS[kind]}{attribute(note, 'id')}]: {text}"

    def _content(self, element: Element) -> str:
        return _joined(map(self._block, outermost(element, _BLOCKS)))

    def _block(self, block: Element) -> str:
        if block.tag == "tbl":
            return table(map(self._cells, outermost(block, {"tr"})))
        text = self._inline(block).rstrip()
        return text and self._list_marker(block) + text

    def _cells(self, row: Element) -> Iterator[str]:
        for cell in outermost(row, {"tc"}):
            yield self._content(cell)
            span = attribute(cell.find("tcPr/gridSpan"), "val")
            yield from [""] * (min(int(span), 64) - 1 if span.isdecimal() else 0)

    def _inline(self, element: Element) -> str:
        match element.tag:
            case "t":
                return element.text or ""
            case "pPr" | "rt":  # tab stops, and the pronunciation above a word
                return ""
            case "txbxContent":
                return f"\n{self._content(element)}\n"
            case "footnoteReference" | "endnoteReference":
                label = _NOTE_LABELS[element.tag.removesuffix("Reference")]
                return f"[^{label}{attribute(element, 'id')}]"
        return _CHARACTERS.get(element.tag) or "".join(map(self._inline, children(element)))

    def _list_marker(self, paragraph: Element) -> str:
        list_id = attribute(paragraph.find("pPr/numPr/numId"), "val")
        if list_id in ("", "0"):
            return ""
        level = _level(attribute(paragraph.find("pPr/numPr/ilvl"), "val"))
        self._counts[list_id, level] += 1
        for deeper in range(level + 1, 9):
            del self._counts[list_id, deeper]
        is_numbered = (list_id, level) in self._numbered
        return "  " * level + (f"{self._counts[list_id, level]}. " if is_numbered else "- ")

    def _numbered_levels(self) -> Iterator[tuple[str, int]]:
        levels: dict[str, list[int]] = {}
        for item in self._package.linked_elements(self._main, "numbering", {"abstractNum", "num"}):
            if item.tag == "abstractNum":
                levels[attribute(item, "abstractNumId")] = [
                    _level(attribute(level, "ilvl"))
                    for level in item.iterfind("lvl")
                    if attribute(level.find("numFmt"), "val") not in ("bullet", "none")
                ]
            else:
                numbered = levels.get(attribute(item.find("abstractNumId"), "val"), [])
                yield from ((attribute(item, "numId"), level) for level in numbered)


def _level(value: str) -> int:
    return min(int(value), 8) if value.isdecimal() else 0
