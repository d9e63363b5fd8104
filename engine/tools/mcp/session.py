"""Finds out which version of the protocol a server speaks, and makes requests in it.

The 2025 versions have a handshake, and may have a session id. In 2026 each request stands alone.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from uuid import uuid4

import gevent
import msgspec

from core.json import Json, drop_none
from engine.tools.mcp import http
from engine.tools.mcp.http import ConnectionLost, ErrorAnswer, Operation, Response
from engine.tools.mcp.values import Endpoint, McpError
from providers.http.sse import Position

STATELESS_VERSION = "2026-07-28"
CLIENT_INFO = {"name": "rejoinder", "version": "1"}
METHOD_NOT_FOUND = -32601

_META = {
    "io.modelcontextprotocol/protocolVersion": STATELESS_VERSION,
    "io.modelcontextprotocol/clientCapabilities": {},
    "io.modelcontextprotocol/clientInfo": CLIENT_INFO,
}
# Statuses with which a server, or a proxy before it, turns a request away unread.
_NOT_ACCEPTED = (301, 307, 308, 401, 403, 405, 406, 407, 411, 413, 414, 415, 429, 431)
_SESSION_ID = re.compile(r"[!-~]{1,4096}")
_EVENT_ID = re.compile(rb"[!-~][ -~]{0,4095}")
_FAILED_RECONNECTS = 3
_ERRAND_SECONDS = 5
_HANDSHAKE_VERSIONS = ("2025-11-25", "2025-06-18", "2025-03-26", "2024-11-05")
_UNSUPPORTED_VERSION = -32022
_STATELESS_ERRORS = (-32020, -32021)  # wrong headers; a capability that we lack
# What servers of 2025 answer to a method that they do not know, sent without a session.
_NOT_UNDERSTOOD = (200, 400, 404, 405, 406, 409, 415, 422, 500, 501)
_NO_COMMON_VERSION = "The tool server speaks no version of MCP that Rejoinder knows."


@dataclass
class Session:
    endpoint: Endpoint
    version: str | None  # None until `initialize` is answered
    id: str | None = field(default=None, repr=False)  # whoever has it can use the session
    is_stale: bool = False

    @property
    def is_stateless(self) -> bool:
        return self.version == STATELESS_VERSION

    def request(self, operation: Operation, method: str, params: Json) -> Json:
        """For requests that change nothing. Returns the result, or raises `ErrorAnswer`."""
        return self._exchange(operation, self._message(method, params), {})

    def call(self, operation: Operation, params: Json, headers: Mapping[str, str]) -> Json:
        """Sends `tools/call` once, and cancels it if it ends in any way but an answer."""
        message = self._message("tools/call", params)
        ran_before = operation.may_have_run
        try:
            return self._exchange(operation, message, headers)
        except ErrorAnswer as error:
            if error.status in _NOT_ACCEPTED:
                operation.may_have_run = ran_before
            raise
        except BaseException:
            if operation.may_have_run and not self.is_stateless:  # there, hanging up cancels
                which = {"requestId": message["id"]}
                cancel = _encode({"method": "notifications/cancelled", "params": which})
                gevent.spawn(self._try_to_send, "POST", cancel)
            raise

    def notify(self, operation: Operation, message: Json) -> None:
        """Sends a notification or a response, to which there is no answer."""
        headers = self._headers()
        with http.send(self.endpoint, operation, "POST", headers, _encode(message)) as response:
            if response.status >= 300:
                raise http.http_error(response, None)

    def check_stale(self, operation: Operation, error: ErrorAnswer) -> bool:
        """Whether the server refuses this session or version as such, and so ran nothing.

        A tool's own failure can have the same status, so a harmless request decides.
        """
        if error.status not in (400, 404):
            return False
        is_unknown = bool(self.id) and error.status == 404 and not error.is_for_request
        if not is_unknown and not self._is_refused_alike(operation, error):
            return False
        self.is_stale = True
        return True

    def keep_alive(self) -> bool:
        """A server ends a session in which nothing is sent for a while. False if it has."""
        with suppress(McpError), Operation(_ERRAND_SECONDS) as operation:
            try:
                self.request(operation, "ping", {})
            except ErrorAnswer as error:
                self.check_stale(operation, error)
        return not self.is_stale

    def end(self) -> None:
        if self.id:
            self._try_to_send("DELETE", None)

    def _is_refused_alike(self, operation: Operation, error: ErrorAnswer) -> bool:
        try:
            self.request(operation, "tools/list", {})
        except ErrorAnswer as again:
            return (again.status, again.code) == (error.status, error.code)
        return False

    def _try_to_send(self, method: str, body: bytes | None) -> None:
        with (
            suppress(McpError),
            Operation(_ERRAND_SECONDS) as operation,
            http.send(self.endpoint, operation, method, self._headers(), body),
        ):
            pass

    def _headers(self) -> dict[str, str]:
        return drop_none(**{"MCP-Protocol-Version": self.version, "Mcp-Session-Id": self.id})

    def _message(self, method: str, params: Json) -> Json:
        # Random, as a server without sessions cannot tell one client's ids from another's.
        request_id = uuid4().hex
        meta: Json = {"progressToken": request_id} if method == "tools/call" else {}
        meta |= _META if self.is_stateless else {}
        params = {**params, "_meta": meta} if meta else params
        return {"id": request_id, "method": method, "params": params}

    def _exchange(self, operation: Operation, message: Json, extra: Mapping[str, str]) -> Json:
        is_call = message["method"] == "tools/call"
        headers, body, position = self._headers(), _encode(message), Position()
        if self.is_stateless:
            headers |= {"Mcp-Method": message["method"], **extra}
        try:
            with http.send(self.endpoint, operation, "POST", headers, body, is_call) as response:
                if response.status >= 300:
                    raise http.http_error(response, message["id"])
                if message["method"] == "initialize":
                    self._take_id(response)
                return self._read_result(operation, response, message["id"], position)
        except ConnectionLost:
            if self.is_stateless or not _EVENT_ID.fullmatch(position.last_id):
                raise
        return self._resume(operation, message["id"], position)

    def _take_id(self, response: Response) -> None:
        session_id = response.headers.get("Mcp-Session-Id", "").strip()
        if session_id and not _SESSION_ID.fullmatch(session_id):
            raise McpError("The tool server gave a session id that is not valid.")
        self.id = session_id or None

    def _resume(self, operation: Operation, request_id: str, position: Position) -> Json:
        """Asks for the rest of a stream. A server may close it again and again, to be polled."""
        failures = 0
        while failures < _FAILED_RECONNECTS and _EVENT_ID.fullmatch(position.last_id):
            gevent.sleep(_retry_seconds(position))
            headers = self._headers() | {"Last-Event-ID": position.last_id.decode()}
            failures += 1
            with (
                suppress(ConnectionLost),
                http.send(self.endpoint, operation, "GET", headers) as response,
            ):
                if 300 <= response.status < 500:  # not an `ErrorAnswer`: the request was accepted
                    break
                if response.status < 300:
                    failures = 0
                    return self._read_result(operation, response, request_id, position)
        raise ConnectionLost

    def _read_result(
        self, operation: Operation, response: Response, request_id: str, position: Position
    ) -> Json:
        for message in http.messages(response, position):
            if "method" in message:
                self._handle(operation, message, request_id)
            elif message.get("error") is not None and message.get("id") in (request_id, None):
                raise ErrorAnswer(response.status, message["error"], is_for_request=True)
            elif message.get("id") == request_id:
                if isinstance(result := message.get("result"), dict):
                    return result
                raise McpError("The tool server's answer is not valid MCP.")
        if response.is_event_stream:
            raise ConnectionLost
        raise McpError("The tool server's answer is not valid MCP.")

    def _handle(self, operation: Operation, message: Json, request_id: str) -> None:
        """A notification or a request from the server."""
        match message:
            case {"method": "notifications/progress", "params": {"progressToken": token}}:
                if token == request_id:
                    operation.renew()
            case {"id": str() | int() as asked_id, "method": method} if not self.is_stateless:
                refusal = {"code": METHOD_NOT_FOUND, "message": "This client does not support it."}
                answer: Json = {"result": {}} if method == "ping" else {"error": refusal}
                with suppress(McpError):  # the result may come all the same
                    self.notify(operation, {"id": asked_id, **answer})


def _encode(message: Json) -> bytes:
    try:
        return msgspec.json.encode({"jsonrpc": "2.0", **message})
    except (ValueError, TypeError, RecursionError):
        raise McpError("The request to the tool server cannot be written as JSON.") from None


def _retry_seconds(position: Position) -> float:
    is_given = position.retry.isdigit() and len(position.retry) < 10
    return max(0.05, int(position.retry) / 1000) if is_given else 1.0


def open_session(endpoint: Endpoint, operation: Operation) -> Session:
    stateless = Session(endpoint, STATELESS_VERSION)
    lacks_discovery = False
    try:
        if _is_accepted(stateless, operation):
            return stateless
    except ErrorAnswer as error:
        if error.status not in _NOT_UNDERSTOOD or error.code in _STATELESS_ERRORS:
            raise
        lacks_discovery = error.code == METHOD_NOT_FOUND
    try:
        return _initialize(endpoint, operation)
    except ErrorAnswer as error:
        if lacks_discovery and error.status in (400, 404):
            return stateless
        if error.code == _UNSUPPORTED_VERSION:
            raise McpError(_NO_COMMON_VERSION) from None
        raise


def _is_accepted(session: Session, operation: Operation) -> bool:
    try:
        result = session.request(operation, "server/discover", {})
    except ErrorAnswer as error:
        supported = error.data.get("supported") if isinstance(error.data, dict) else None
        if error.code == _UNSUPPORTED_VERSION and _names_stateless(supported):
            return True  # during an upgrade, one replica may refuse what the others take
        raise
    if "supportedVersions" in result:
        return _names_stateless(result["supportedVersions"])
    return "resultType" in result  # some older servers give every method an empty result


def _names_stateless(versions: object) -> bool:
    return isinstance(versions, list) and STATELESS_VERSION in versions


def _initialize(endpoint: Endpoint, operation: Operation) -> Session:
    session = Session(endpoint, None)
    offer = {"protocolVersion": _HANDSHAKE_VERSIONS[0], "capabilities": {}}
    try:
        result = session.request(operation, "initialize", {**offer, "clientInfo": CLIENT_INFO})
        if result.get("protocolVersion") not in _HANDSHAKE_VERSIONS:
            raise McpError(_NO_COMMON_VERSION)
        session.version = result["protocolVersion"]
        session.notify(operation, {"method": "notifications/initialized"})
    except BaseException:
        gevent.spawn(session.end)
        raise
    return session
