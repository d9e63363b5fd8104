"""Lists and calls tools. It shares no session: each is its caller's to keep and to end."""

import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

import gevent
from cachetools import TTLCache
from gevent.lock import Semaphore

from core.errors import Unavailable
from core.json import Json
from core.logs import log
from engine.tools.mcp.http import ErrorAnswer, Operation
from engine.tools.mcp.methods import call_in_rounds, error_result, read_listing, read_result
from engine.tools.mcp.redaction import Redactor
from engine.tools.mcp.session import Session, open_session
from engine.tools.mcp.values import CallResult, Endpoint, McpError, ToolList

T = TypeVar("T")

_LISTING_SECONDS = 15
_CALL_SECONDS = 3600
_IDLE_SECONDS = 600


class Keeper:
    """Holds the session of calls that may share a server's state. A subclass can store it.

    Its methods are called only for a server that may give session ids, and before a call is made.
    They may raise `Unavailable`, if the sessions cannot be read or stored just now.
    """

    def __init__(self) -> None:
        self.session: Session | None = None
        self.opening = Semaphore()

    def load(self) -> Session | None:
        return None

    def keep(self, opened: Session) -> Session:
        """Returns the session to use, which is another if someone else was first."""
        return opened


class McpClient:
    """For any number of greenlets at once. It raises only `McpError`, or what a keeper does."""

    def __init__(self) -> None:
        # The version of each server that gives no session ids, for as long as it is in use.
        self._sessionless = TTLCache[Hashable, str | None](math.inf, _IDLE_SECONDS)

    def list_tools(self, endpoint: Endpoint) -> ToolList:
        operation, keeper = Operation(min(endpoint.timeout, _LISTING_SECONDS)), Keeper()
        try:
            with _public_errors(endpoint, operation) as redactor, operation:
                read = partial(read_listing, operation, redactor)
                return self._in_session(endpoint, keeper, operation, read)
        finally:
            if keeper.session:
                gevent.spawn(keeper.session.end)

    def call_tool(
        self, endpoint: Endpoint, keeper: Keeper, name: str, input_schema: Json, arguments: Json
    ) -> CallResult:
        """The call is sent again only if the server refused it along with its session."""
        operation = Operation(endpoint.timeout, max(endpoint.timeout, _CALL_SECONDS))
        call = partial(call_in_rounds, operation, name, input_schema, arguments)
        with _public_errors(endpoint, operation) as redactor:
            try:
                with operation:
                    result = self._in_session(endpoint, keeper, operation, call)
            except ErrorAnswer as error:
                if not (operation.may_have_run and error.is_for_request):
                    raise
                result = error_result(error.detail or error.message)
            return read_result(result, redactor)

    def _in_session(
        self, endpoint: Endpoint, keeper: Keeper, operation: Operation, work: Callable[[Session], T]
    ) -> T:
        """Does the work, and once more in a new session if the server has forgotten the old."""
        may_retry = True
        while True:
            with keeper.opening:
                if keeper.session is None or keeper.session.is_stale:
                    keeper.session = self._session(endpoint, keeper, operation)
                session = keeper.session
            try:
                return work(session)
            except ErrorAnswer as error:
                if not session.check_stale(operation, error):
                    raise
                operation.may_have_run = False
                if not may_retry:
                    raise
                may_retry = False

    def _session(self, endpoint: Endpoint, keeper: Keeper, operation: Operation) -> Session:
        key, stale = (endpoint.url, frozenset(endpoint.headers.items())), keeper.session
        if (version := self._sessionless.pop(key, None)) and not stale:
            session = Session(endpoint, version)
        elif (kept := keeper.load()) and not (stale and stale.id == kept.id):
            return kept
        else:
            session = open_session(endpoint, operation)
        if session.id is None:
            self._sessionless[key] = session.version
            return session
        kept = None
        try:
            return (kept := keeper.keep(session))
        finally:
            if kept is not session:
                gevent.spawn(session.end)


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
    except Unavailable:
        raise
    except Exception:
        log.exception("tool client crashed")  # the log keeps an exception's type and place only
        raise McpError("The tool server could not be used.", operation.may_have_run) from None
