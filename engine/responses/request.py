"""A parsed request for a response."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from core.messages import Message
from core.request import ChatRequest, ServerChoice
from engine.conversations.stored_requests import ResponseMetadata
from engine.files.retrieval import StoreSearch

# An output item's id: its kind, its run, and its index among the parts of the reply.
ITEM_ID = re.compile(r"[a-z]+_([0-9a-f]{32})_([0-9]{1,9})")


@dataclass(frozen=True)
class Reference:
    """An input item that refers to an output item of an earlier response."""

    item_id: str


@dataclass(frozen=True)
class ApprovalResponse:
    """An input item that answers one of our requests for approval."""

    run_id: str
    call_number: int
    approve: bool
    reason: str | None


Item = Message | Reference | ApprovalResponse


@dataclass(frozen=True)
class ResponseParams:
    """All of a request but its input."""

    request: ChatRequest
    instructions: str | None
    metadata: ResponseMetadata
    store: bool = True

    @property
    def truncates(self) -> bool:
        return self.request.hints.get("truncation") == "auto"


@dataclass(frozen=True)
class FileSearch:
    store_ids: Sequence[str]
    search: StoreSearch  # without its stores


@dataclass(frozen=True)
class ResponseRequest:
    params: ResponseParams
    items: Sequence[Item]
    model: str | None
    stream: bool
    tool_servers: Sequence[ServerChoice] | None = None
    file_search: FileSearch | None = None
