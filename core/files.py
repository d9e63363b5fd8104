"""Stored files in a request, and citations in a reply, apart from their bytes and their text."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

import msgspec
from msgspec.structs import replace

from core.json import Json, to_json
from core.messages import Media, Message, Native, Part, Text, Value
from core.pacing import paced
from core.request import ChatRequest, Retrieval, Source

OURS = "rejoinder"  # the dialect of native parts that no vendor gets
DELETED = "has been deleted"
PASSAGES = Native(OURS, {"type": "passages"})  # where in the question they go

_ADDRESS = re.compile(r"/v1/files/([\w-]+)/content")
_MARKER = re.compile(r"[\[【]\^?(\d{1,2}(?:\s*[,;，]\s*\d{1,2}){0,20})[\]】]")


class Citation(Value, frozen=True):
    label: int  # the number that the model knew its passage by
    source: Source
    start: int = 0  # where the reply first names it, or else the reply's end
    end: int = 0

    def described(self) -> Json:
        source = self.source
        file = {"file_id": source.file_id, "filename": source.filename}
        place = {"page": source.page, "sheet": source.sheet, "passage": source.number}
        return {"number": self.label, **file, **place, "text": source.text}


def placed(request: ChatRequest) -> ChatRequest:
    """With a note for each file that is too long, and a place for the passages. They come last,
    so the next turn, which has others, still begins with all before the question."""
    given = ((at, message.media) for at, message in enumerate(paced(request.messages)))
    holders = [at for at, media in given if media and any(one.stored for one in media)]
    if not (holders or request.retrieval):
        return request
    messages, retrieval = list(request.messages), request.retrieval or Retrieval()
    later: set[str] = set()

    def noted(media: Media) -> Text | Media:
        if not (file_id := media.stored and media.stored.file_id):
            return media
        if file_id in retrieval.deleted:
            return note(media, DELETED)
        if file_id in retrieval.too_long:
            return note(media, "is too long to show whole")
        is_repeated = file_id in later
        later.add(file_id)
        return note(media, "is attached again") if is_repeated else media

    for at in paced(reversed(holders)):
        if (parts := messages[at].with_media(noted).parts) != messages[at].parts:
            messages[at] = replace(messages[at], parts=tuple(with_texts_joined(parts)))
    if request.retrieval and (last := last_question(messages)) is not None:
        messages[last] = replace(messages[last], parts=(*messages[last].parts, PASSAGES))
    return replace(request, messages=tuple(messages), has_files=True)


def unloaded(request: ChatRequest) -> ChatRequest:
    """With only the names of its files, for a check that needs no more."""

    def named(message: Message) -> Message:
        message = replace(message, parts=tuple(p for p in message.parts if p != PASSAGES))
        return message.with_media(lambda m: note(m, "is not shown") if m.stored else m)

    return replace(request, messages=tuple(map(named, paced(request.messages))))


def with_texts_joined(parts: Iterable[Part]) -> Iterator[Part]:
    """Many servers take only a string as a message."""
    for is_plain, run in groupby(parts, lambda part: isinstance(part, Text) and not part.extra):
        if is_plain:
            yield Text("\n\n".join(p.text for p in run if isinstance(p, Text) and p.text))
        else:
            yield from run


def last_question(messages: Sequence[Message]) -> int | None:
    asked = (at for at, m in reversed(list(enumerate(messages))) if m.role == "user")
    return next((at for at in asked if "type" not in messages[at].extra), None)


def note(media: Media, what: str) -> Text:
    return Text(f"[The attached file {to_json(media.filename or media.media_type)} {what}.]")


def citations_for(sources: Sequence[Source], text: str) -> Native:
    """The passages that the text cites by number. If it cites none, all that the model got."""
    spans: dict[int, tuple[int, int]] = {}
    for marker in paced(_MARKER.finditer(text)):
        for label in map(int, re.findall(r"\d+", marker[1])):
            if 0 < label <= len(sources):
                spans.setdefault(label, marker.span())
    spans = spans or dict.fromkeys(range(1, len(sources) + 1), (len(text), len(text)))
    return as_part([Citation(label, sources[label - 1], *spans[label]) for label in sorted(spans)])


def as_part(citations: Sequence[Citation]) -> Native:
    return Native(OURS, {"citations": msgspec.to_builtins(citations)})


def citations_in(*parts: Part) -> list[Citation]:
    ours = (p.data for p in parts if isinstance(p, Native) and p.dialect == OURS)
    return [c for data in ours for c in msgspec.convert(data.get("citations", []), list[Citation])]


def with_sources(part: Native, change: Callable[[list[Source]], list[Source]]) -> Native:
    """Those of its citations, if it has any."""
    if not (citations := citations_in(part)):
        return part
    changed = zip(citations, change([citation.source for citation in citations]), strict=True)
    return as_part([replace(citation, source=source) for citation, source in changed])


def without_texts(part: Native) -> Native:
    """For storing. A cited passage's text is kept only with its file, and so goes with that."""
    return with_sources(part, lambda sources: [replace(source, text="") for source in sources])


def file_part(file_id: str) -> Native:
    """For an API of ours, where a file is named only by its id, which must be one of ours."""
    return Native(OURS, {"type": "input_file", "file_id": file_id})


def address_of(media: Media) -> str:
    file_id = media.stored and media.stored.file_id
    return f"/v1/files/{file_id}/content" if file_id else media.uri


def file_at(address: str) -> Native | None:
    named = _ADDRESS.fullmatch(address[:500])
    return file_part(named[1]) if named else None
