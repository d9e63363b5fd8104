"""Lists and calls tools, over sessions that it opens, shares, replaces and ends."""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

import gevent
from gevent.lock import Semaphore
from gevent.pool import Pool

from core.json import Json
from core.logs import log
from providers.mcp import calling
from providers.mcp.handshake import open_session
from providers.mcp.listing import read_listing
from providers.mcp.operation import Operation
from providers.mcp.redaction import Redactor
from providers.mcp.results import read_result
from providers.mcp.rpc import ErrorAnswer
from providers.mcp.session import Session
from providers.mcp.values import CallResult, Endpoint, Listing, McpError

T = TypeVar("T")

_LISTING_SECONDS = 15
_CALL_SECONDS = 3600


@dataclass
class _Entry:
    session: Session | None = None
    opening: Semaphore = field(default_factory=Semaphore)
    users: int = 0
    used_at: float = 0.0


class McpClient:
    """For any number of greenlets at once. Its methods raise only `McpError`."""

    def __init__(self, idle_seconds: float = 600, max_sessions: int = 1024) -> None:
        self._idle_seconds = idle_seconds
        self._max_sessions = max_sessions
        self._entries: dict[Hashable, _Entry] = {}  # the least recently used first

    def list_tools(self, endpoint: Endpoint) -> Listing:
        operation = Operation(min(endpoint.timeout, _LISTING_SECONDS))
        with _public_errors(endpoint, operation) as redactor, operation:
            return self._in_session(
                endpoint, operation, lambda session: read_listing(session, operation, redactor)
            )

    def call_tool(
        self, endpoint: Endpoint, name: str, input_schema: Json, arguments: Json
    ) -> CallResult:
        """The call is sent again only if the server refused it along with its session."""
        operation = Operation(endpoint.timeout, max(endpoint.timeout, _CALL_SECONDS))

        def call(session: Session) -> Json:
            return calling.call(session, operation, name, input_schema, arguments)

        with _public_errors(endpoint, operation) as redactor:
            try:
                with operation:
                    result = self._in_session(endpoint, operation, call)
            except ErrorAnswer as error:
                if not (operation.may_have_run and error.is_for_request):
                    raise
                result = calling.error_result(error.detail or error.message)
            return read_result(result, redactor)

    def close_idle(self) -> None:
        """Call periodically. It does not wait for the servers."""
        since = time.monotonic() - self._idle_seconds
        self._end([key for key, e in self._entries.items() if not e.users and e.used_at <= since])

    def _in_session(
        self, endpoint: Endpoint, operation: Operation, work: Callable[[Session], T]
    ) -> T:
        """Does the work, and once more in a new session if the server has forgotten the old."""
        with self._using(endpoint) as entry:
            may_retry = True
            while True:
                with entry.opening:
                    if entry.session is None or entry.session.is_stale:
                        entry.session = open_session(endpoint, operation)
                    session = entry.session
                try:
                    return work(session)
                except ErrorAnswer as error:
                    if not session.check_stale(operation, error):
                        raise
                    operation.may_have_run = False
                    if not may_retry:
                        raise
                    may_retry = False

    @contextmanager
    def _using(self, endpoint: Endpoint) -> Iterator[_Entry]:
        headers = (frozenset(endpoint.headers.items()), frozenset(endpoint.user_headers.items()))
        key = (endpoint.url, *headers)
        entry = self._entries[key] = self._entries.pop(key, _Entry())
        entry.users += 1
        if (excess := len(self._entries) - self._max_sessions) > 0:
            self._end([key for key, other in self._entries.items() if not other.users][:excess])
        try:
            yield entry
        finally:
            entry.users -= 1
            entry.used_at = time.monotonic()

    def _end(self, keys: list[Hashable]) -> None:
        sessions = [self._entries.pop(key).session for key in keys]
        if with_ids := [session for session in sessions if session and session.id]:
            gevent.spawn(Pool(16).map, Session.end, with_ids)


@contextmanager
def _public_errors(endpoint: Endpoint, operation: Operation) -> Iterator[Redactor]:
    try:
        redactor = Redactor(endpoint)
    except ValueError:
        raise McpError("The tool server's URL is not valid.") from None
    try:
        yield redactor
    except McpError as error:
        detail = redactor.error(error.detail) if isinstance(error, ErrorAnswer) else ""
        raise McpError(f"{error.message} {detail}".strip(), operation.may_have_run) from None
    except Exception:
        log.exception("tool client crashed")  # the log keeps an exception's type and place only
        raise McpError("The tool server could not be used.", operation.may_have_run) from None
