"""Decides which passages a request gets: from stores, and from files too long to give whole."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from core import files, tokens
from core.json import Json
from core.messages import Media, Message
from core.pacing import paced
from core.request import ChatRequest, Retrieval, Source
from engine.admission import Ticket
from engine.catalogue.routes import LogicalModel, Route
from engine.files.attaching import unreadable
from engine.files.loading import reads_pdf_pages
from engine.files.search import Query, Search, query_for
from engine.generation.fitting import fitted, prompt_budget
from models.files import VectorStore

USUAL_PASSAGES = 8
_UNKNOWN_BUDGET = 24_000  # tokens, for a model whose window is not known
_SHARE_FOR_FILES, _SHARE_FOR_PASSAGES = 0.6, 0.3
_TOKENS_PER_LABEL, _TOKENS_OF_HEADING = 30, 80


@dataclass(frozen=True)
class StoreSearch:
    """Which stores a request searches, and how."""

    stores: Sequence[VectorStore]
    limit: int = USUAL_PASSAGES
    filter: Json | None = None
    min_score: float = 0
    tool: Json | None = None  # the client's `file_search`, if that asked
    shows_results: bool = False


@dataclass
class Retriever:
    _search: Search

    def retrieve(
        self,
        ticket: Ticket,
        request: ChatRequest,
        model: LogicalModel,
        wanted: StoreSearch | None,
        left_out: Iterable[Message],
    ) -> Retrieval | None:
        """`left_out` are earlier messages that the request holds only as a summary."""
        route = min(model.routes, key=_budget)
        too_long = _too_long(request, route, left_out)
        _check_scans(request, model, too_long)
        if not (too_long or wanted):
            return None
        ticket.admit(model)
        deleted = tuple(sorted(too_long.keys() - self._search.existing(list(too_long))))
        too_long = {file_id: name for file_id, name in too_long.items() if file_id not in deleted}
        question, found = query_for(request.messages), []
        if too_long:
            found.append(self._search.in_files(list(too_long), Query(question, USUAL_PASSAGES)))
        if wanted and question.strip():
            query = Query(question, wanted.limit, wanted.filter, wanted.min_score)
            found.append(self._search.in_stores(ticket.accounts, wanted.stores, query))
        sources, total = _within(found, int(_budget(route) * _SHARE_FOR_PASSAGES))
        retrieval = Retrieval(sources, total, too_long, deleted)
        if wanted and wanted.tool:
            return replace(retrieval, tool=wanted.tool, shows_results=wanted.shows_results)
        return retrieval


def _budget(route: Route) -> int:
    return prompt_budget(route) or _UNKNOWN_BUDGET


def _documents(messages: Iterable[Message]) -> list[Media]:
    media = (media for message in paced(messages) for media in message.media)
    return [m for m in media if m.stored and m.stored.file_id and m.kind != "image"]


def _check_scans(request: ChatRequest, model: LogicalModel, too_long: dict[str, str]) -> None:
    """In the new messages only, as no stored one may fail its conversation."""
    replied = max((at for at, m in enumerate(request.messages) if m.role == "assistant"), default=0)
    new = request.messages[max(replied, request.history[1] if request.history else 0) :]
    for media in _documents(new):
        assert media.stored
        can_look = any(reads_pdf_pages(media, route) for route in model.routes)
        if media.stored.problem and (media.stored.file_id in too_long or not can_look):
            raise unreadable(
                media.filename, f"{media.stored.problem} This model cannot look at it."
            )


def _too_long(request: ChatRequest, route: Route, left_out: Iterable[Message]) -> dict[str, str]:
    """The newest files go whole while there is room. So do none in turns that will be cut."""
    room, too_long = _budget(route) * _SHARE_FOR_FILES, {}

    def give_up(media: Media) -> None:
        assert media.stored and media.stored.file_id
        too_long[media.stored.file_id] = media.filename or ""

    documents = _documents(request.messages)
    for media in reversed(documents):
        if (size := tokens.in_parts([media])) <= room:
            room -= size
        else:
            give_up(media)
    noted = files.placed(replace(request, retrieval=Retrieval(too_long=too_long)))
    kept = _documents(fitted(noted, route).messages) if documents else []
    for media in (*documents, *_documents(left_out)):
        if media not in kept:
            give_up(media)
    return too_long


def _within(found: list[list[Source]], room: int) -> tuple[tuple[Source, ...], int]:
    """The best of each search in turn, and at least one. They are stored without their text."""
    ranked = sorted(
        (at, n, source) for n, some in enumerate(found) for at, source in enumerate(some)
    )
    kept: dict[tuple[str, int], Source] = {}
    total = _TOKENS_OF_HEADING
    for _, _, source in ranked:
        size = tokens.in_text(source.text) + _TOKENS_PER_LABEL
        if (source.blob_id, source.number) not in kept and (not kept or total + size <= room):
            kept[source.blob_id, source.number], total = replace(source, text=""), total + size
    return tuple(kept.values()), total
