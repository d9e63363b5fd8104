"""The one way out: all that a caller wrote reaches providers and tool servers through `send`.

A check on prompts goes there. It covers chat, continuations, titles, reflection, evals, embeddings
and other tasks, token counting and tool calls. `tests/gateway/test_way_out.py` keeps it so.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, overload

from core.events import ProviderEvent
from core.json import Json
from core.owner import Owner
from engine.catalogue.routes import Route
from models.tools import ToolServer
from providers.client import Client
from providers.tasks import Result, Task, perform
from providers.translate import Translation

T = TypeVar("T")
ReplyEvents = Generator[ProviderEvent, None, None]


@dataclass(frozen=True)
class TokenCount:
    """Asks for the size of a chat request, in place of its reply."""

    translation: Translation


@dataclass(frozen=True)
class ToolInput(Generic[T]):
    tool: str
    arguments: Json
    end_user: str | None  # as the caller names them, for a server that is told
    deliver: Callable[["ToolInput[T]"], T]  # in the run's own session at the server


@dataclass
class Outbound:
    _client: Client

    @overload
    def send(self, owner: Owner, destination: Route, content: Translation) -> ReplyEvents: ...
    @overload
    def send(self, owner: Owner, destination: Route, content: TokenCount) -> int | None: ...
    @overload
    def send(self, owner: Owner, destination: Route, content: Task) -> Result: ...
    @overload
    def send(self, owner: Owner, destination: ToolServer, content: ToolInput[T]) -> T: ...

    def send(self, owner: Owner, destination: Any, content: Any) -> Any:
        """Sends `owner`'s content, and returns what comes back. Each attempt passes here anew,
        with its files and passages in place, as failover may change the destination."""
        if isinstance(content, Translation):
            return self._client.generate(content)
        if isinstance(content, TokenCount):
            return self._client.count_tokens(content.translation)
        if isinstance(content, Task):
            return perform(self._client, destination.target, content)
        return content.deliver(content)
