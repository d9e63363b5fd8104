"""A run that was given passages, as a response with `file_search`."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from core.events import Event, NativeOutput, Signed
from core.files import Citation, citations_in
from core.ids import bare
from core.json import Json
from core.messages import Message, Native, Signature, fields_for
from core.request import RESPONSES, Retrieval, Source
from engine.files.search import query_for
from models.files import Passage
from storage.database import Database

SEARCH = "fs"  # how its item's id begins


class FileSearchEvents:
    """The search becomes the first item, and citations become the text's annotations."""

    def __init__(self, run_id: str, retrieval: Retrieval) -> None:
        self._search = [_search_item(run_id, retrieval)] if retrieval.tool else []
        self._signed: Signed | None = None  # held, as a text takes only one

    def opening(self) -> Iterator[Event]:
        return (NativeOutput(Native(RESPONSES, item)) for item in self._search)

    def __call__(self, event: Event) -> Iterator[Event]:
        held, self._signed = self._signed, None
        if isinstance(event, NativeOutput) and (citations := citations_in(event.part)):
            yield Signed(annotated(held.signature if held else None, citations), "text")
            return
        yield from [held] if held else ()
        if isinstance(event, Signed) and event.on == "text":
            self._signed = event
        else:
            yield event


def annotated(signature: Signature | None, citations: Sequence[Citation]) -> Signature:
    """This is where a text keeps its annotations."""
    fields = fields_for(RESPONSES, signature)
    ours = [{"type": "file_citation", "index": c.end, **c.described()} for c in citations]
    native = Native(RESPONSES, fields | {"annotations": [*fields.get("annotations", ()), *ours]})
    return replace(signature or Signature(RESPONSES, "", form="plain"), native=native)


def for_showing(db: Database, retrieval: Retrieval, messages: Sequence[Message]) -> Retrieval:
    sources = Passage.with_texts(db, retrieval.sources) if retrieval.shows_results else ()
    return replace(retrieval, sources=tuple(sources), query=query_for(messages))


def _search_item(run_id: str, retrieval: Retrieval) -> Json:
    return {
        "id": f"{SEARCH}_{bare(run_id)}_0",
        "type": "file_search_call",
        "status": "completed",
        "queries": [retrieval.query],
        "results": list(map(_result, retrieval.sources)) if retrieval.shows_results else None,
    }


def _result(source: Source) -> Json:
    found = {"file_id": source.file_id, "filename": source.filename, "score": source.score}
    return found | {"text": source.text, "page": source.page, "sheet": source.sheet}
