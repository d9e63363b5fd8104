"""A run with remote tools or a file search, as the responses that this API makes of it.

A response cannot wait. So one ends at each request for approval, and the request that answers
gets the next: the run's next segment.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from core.events import (
    Ended,
    Event,
    NativeOutput,
    Paused,
    Signed,
    StartedOver,
    ToolBegan,
    ToolDelta,
    ToolEnded,
    ToolStart,
)
from core.files import Citation, citations_in
from core.ids import bare
from core.json import Json, drop_none
from core.messages import Native, Signature, fields_for
from core.pacing import paced
from core.remote_calls import RemoteCall, RemoteCalls
from core.reply import dropped_positions
from core.request import RESPONSES, ChatRequest, Source, Tool

ITEMS_PER_SEGMENT = 1_000_000  # an item's id counts from its segment's first
CALL, APPROVAL, LIST, SEARCH = "mcp", "mcpr", "mcpl", "fs"  # how those items' ids begin


def segment_in(response_id: str) -> int:
    suffix = re.search(r"_([0-9]{1,3})\Z", response_id.removeprefix("resp_"))
    return int(suffix[1]) if suffix else 0


class Segment:
    """Turns a run's events, from the first, into those of one of its responses."""

    def __init__(self, run_id: str, request: ChatRequest, number: int = 0) -> None:
        self._run_id = bare(run_id)
        self._request = request
        self._number = number
        self._calls = RemoteCalls()
        self._for_the_client: list[Event] = []
        self._has_begun = False
        self._signed: Signed | None = None  # held, as a text takes only one
        self._opening = self._search()

    @property
    def is_current(self) -> bool:
        """The events so far have reached this response, and not passed it."""
        return self._calls.pauses == self._number

    def of(self, logged: Iterable[Event]) -> list[Event]:
        events = list(logged)
        dropped = set(dropped_positions(events, 0, len(events)))
        kept = (event for at, event in enumerate(paced(events)) if at not in dropped)
        return [shown for event in kept for shown in self(event)]

    def __call__(self, event: Event) -> Iterator[Event]:
        yield from self._opening
        for own in self._own(event):
            if isinstance(own, StartedOver):  # passed on, it would drop the items added here too
                self._for_the_client.clear()
            else:
                yield from self._cited(own) if self._request.retrieval else [own]

    def _search(self) -> Iterator[Event]:
        """It is the first response's first item."""
        if (found := self._request.retrieval) and found.tool and not self._number:
            results = list(map(_result, found.sources)) if found.shows_results else None
            fields = {"status": "completed", "queries": [found.query], "results": results}
            yield self._item("file_search_call", SEARCH, 0, fields)

    def _cited(self, event: Event) -> Iterator[Event]:
        """Citations become the text's annotations."""
        held, self._signed = self._signed, None
        if isinstance(event, NativeOutput) and (citations := citations_in(event.part)):
            yield Signed(annotated(held.signature if held else None, citations), "text")
            return
        yield from [held] if held else ()
        if isinstance(event, Signed) and event.on == "text":
            self._signed = event
        else:
            yield event

    def _own(self, event: Event) -> Iterator[Event]:
        if self._request.tool_use is None:
            yield event
            return
        is_its_own = self.is_current
        call = self._calls.add(event)
        if isinstance(event, ToolStart | ToolDelta):
            # A client that got its calls with a request for approval would answer both at once.
            self._for_the_client += [] if call else [event]
        elif is_its_own or (isinstance(event, Ended) and self._calls.pauses < self._number):
            if not (self._has_begun or self._number):
                yield from self._listings()
            self._has_begun = True
            yield from self._shown(event, call)

    def _shown(self, event: Event, call: RemoteCall | None) -> Iterator[Event]:
        match event:
            case ToolBegan() if call:
                yield from self._call(call)
            case ToolEnded() if call and event.result.outcome != "denied":
                yield from self._call(call) if call.began_at is None else ()
                yield event
            case Paused():
                yield from (self._approval(self._calls.by_id[one]) for one in event.call_ids)
                yield Ended("succeeded", event.at)
            case Ended():
                yield from [*self._for_the_client, event]
            case _ if call is None:
                yield event

    def _listings(self) -> Iterator[Event]:
        use, tools = self._request.tool_use, [t for t in self._request.tools if isinstance(t, Tool)]
        for number, server in enumerate(use.servers if use else ()):
            listed = [
                drop_none(name=t.remote.name, description=t.description, input_schema=t.schema)
                for t in tools
                if t.remote and t.remote.server == server.name
            ]
            fields = drop_none(server_label=server.name, tools=listed, error=server.error)
            yield self._item("mcp_list_tools", LIST, number, fields)

    def _call(self, call: RemoteCall) -> Iterator[Event]:
        approval = self._id(APPROVAL, call.number) if call.pause else None
        fields = drop_none(id=self._id(CALL, call.number), approval_request_id=approval)
        index = -1 - call.number  # unlike a step's own, this is no other call's
        yield replace(call.start, index=index, native=Native(RESPONSES, fields))
        yield ToolDelta(index, call.arguments)

    def _approval(self, call: RemoteCall) -> Event:
        names = {"server_label": call.remote.server, "name": call.remote.name}
        fields = names | {"arguments": call.arguments}
        return self._item("mcp_approval_request", APPROVAL, call.number, fields)

    def _item(self, kind: str, prefix: str, number: int, fields: Json) -> Event:
        item = {"id": self._id(prefix, number), "type": kind, **fields}
        return NativeOutput(Native(RESPONSES, item))

    def _id(self, prefix: str, number: int) -> str:
        return f"{prefix}_{self._run_id}_{number}"


def annotated(signature: Signature | None, citations: Sequence[Citation]) -> Signature:
    """This is where a text keeps its annotations."""
    fields = fields_for(RESPONSES, signature)
    ours = [{"type": "file_citation", "index": c.end, **c.described()} for c in citations]
    native = Native(RESPONSES, fields | {"annotations": [*fields.get("annotations", ()), *ours]})
    return replace(signature or Signature(RESPONSES, "", form="plain"), native=native)


def _result(source: Source) -> Json:
    found = {"file_id": source.file_id, "filename": source.filename, "score": source.score}
    return found | {"text": source.text, "page": source.page, "sheet": source.sheet}
