"""One HTTP request to a tool server, and the JSON-RPC messages in its answer.

It has no cookies, no redirects, and a connection of its own. If a kept-alive one turned out to be
closed, nobody could tell whether the server had read the call.
"""

import json
import os
import ssl
import time
from base64 import b64encode
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import gevent
import requests
import urllib3
from requests.adapters import HTTPAdapter
from requests.structures import CaseInsensitiveDict
from requests.utils import DEFAULT_CA_BUNDLE_PATH, urldefragauth

from core.json import Json, TooManyValues, parse
from core.pacing import paced
from engine.tools.mcp.values import Endpoint, McpError
from providers.failures import TransportError
from providers.http.sse import Position, frames
from providers.http.transport import ca_bundle, read_chunks, route, tls_cause

MAX_READ_BYTES = 16 * 2**20
_CONNECT_SECONDS = 15


class Operation:
    """What the requests of one listing or one call share: a deadline and a size limit.

    Its `with` block ends in an `McpError` after `silence` seconds, unless it is renewed.
    """

    def __init__(self, silence: float, total: float | None = None) -> None:
        self.silence = silence
        self.may_have_run = False  # a tool call has left, and was not refused
        self._total = total or silence
        self._ends_at = time.monotonic() + self._total
        self._bytes_read = 0
        self._timer = gevent.Timeout()

    def __enter__(self) -> "Operation":
        self.renew()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._timer.close()
        if error is self._timer:
            seconds = self._total if time.monotonic() >= self._ends_at else self.silence
            raise McpError(f"The tool server did not answer within {seconds:g} seconds.")

    def renew(self) -> None:
        self._timer.close()
        left = max(0.001, self._ends_at - time.monotonic())
        self._timer = gevent.Timeout.start_new(min(self.silence, left))

    def count_read(self, size: int) -> None:
        self._bytes_read += size
        if self._bytes_read > MAX_READ_BYTES:
            raise McpError(f"The tool server sent more than {MAX_READ_BYTES // 2**20} MB.")


class ConnectionLost(McpError):
    def __init__(self, message: str = "The tool server's answer broke off.") -> None:
        super().__init__(message)


@dataclass(frozen=True)
class Response:
    status: int
    headers: Mapping[str, str]
    chunks: Iterator[bytes]

    @property
    def is_event_stream(self) -> bool:
        return self.headers.get("Content-Type", "").lower().startswith("text/event-stream")


class _Adapter(HTTPAdapter):
    """Shares one TLS context, as loading the authorities costs more than the rest of a call."""

    def build_connection_pool_key_attributes(self, *args: Any, **kwargs: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*args, **kwargs)
        if host["scheme"] == "https":
            return host, {**pool, "ssl_context": _tls_context()}
        return host, pool

    def cert_verify(self, *args: Any, **kwargs: Any) -> None:
        """The context verifies. requests would load the authorities into it again."""


@contextmanager
def send(
    endpoint: Endpoint,
    operation: Operation,
    method: str,
    headers: Mapping[str, str],
    body: bytes | None = None,
    is_call: bool = False,
) -> Iterator[Response]:
    request = requests.PreparedRequest()
    request.method = method
    request.headers = CaseInsensitiveDict(_endpoint_headers(endpoint))
    request.headers.update({**headers, "Accept": "application/json, text/event-stream"})
    if body is not None:
        request.body = _noted(body, operation) if is_call else body  # type: ignore[assignment]
        request.headers["Content-Type"] = "application/json"
        request.headers["Content-Length"] = str(len(body))
    with closing(_Adapter()) as adapter:
        with _sending_errors():
            request.url, proxies = route(urldefragauth(endpoint.url))
            timeout = (_CONNECT_SECONDS, operation.silence + 1)  # the operation's comes first
            response = adapter.send(request, stream=True, timeout=timeout, proxies=proxies)
        with response:
            yield Response(response.status_code, response.headers, _read(response, operation))


def _endpoint_headers(endpoint: Endpoint) -> dict[str, str]:
    headers = {"user-agent": "rejoinder"}
    headers |= {name.lower(): encode_value(text) for name, text in endpoint.user_headers.items()}
    if credentials := endpoint.basic_credentials:
        headers["authorization"] = f"Basic {credentials}"
    return headers | {name.lower(): value.strip() for name, value in endpoint.headers.items()}


def encode_value(text: str) -> str:
    """Plain ASCII as it is, and any other text in the protocol's base64 form."""
    looks_encoded = text.startswith("=?base64?") and text.endswith("?=")
    if text.isascii() and text.isprintable() and text == text.strip() and not looks_encoded:
        return text
    return f"=?base64?{b64encode(text.encode(errors='surrogatepass')).decode()}?="


def _noted(body: bytes, operation: Operation) -> Iterator[bytes]:
    """It is read once there is a connection, before the body's first byte leaves."""
    operation.may_have_run = True
    yield body


def _read(response: requests.Response, operation: Operation) -> Iterator[bytes]:
    try:
        for chunk in paced(read_chunks(response.raw)):
            operation.count_read(len(chunk))
            yield chunk
    except TransportError:
        raise ConnectionLost from None


@contextmanager
def _sending_errors() -> Iterator[None]:
    """Never the error's own text, which quotes the URL or a header."""
    try:
        yield
    except ValueError:
        raise McpError("The tool server's URL or one of its headers is not valid.") from None
    except (OSError, urllib3.exceptions.HTTPError) as error:
        if isinstance(tls_cause(error), ssl.SSLCertVerificationError):
            raise McpError("The tool server's TLS certificate was refused.") from None
        raise ConnectionLost("The connection to the tool server failed.") from None


@cache
def _tls_context() -> ssl.SSLContext:
    context = urllib3.util.create_urllib3_context()
    path = ca_bundle() or DEFAULT_CA_BUNDLE_PATH
    context.load_verify_locations(*((None, path) if os.path.isdir(path) else (path,)))
    return context


class ErrorAnswer(McpError):
    """An HTTP error, a JSON-RPC error, or both. Its `detail` is not yet redacted."""

    def __init__(self, status: int, error: Any = None, is_for_request: bool = False) -> None:
        how = f"HTTP {status}" if status >= 300 else "an error"
        super().__init__(f"The tool server answered with {how}.")
        fields = error if isinstance(error, dict) else {"message": error}
        self.status = status
        self.is_for_request = is_for_request  # it names the request's id
        self.code = fields["code"] if type(fields.get("code")) is int else None
        self.detail = fields["message"] if isinstance(fields.get("message"), str) else ""
        self.data = fields.get("data")


def messages(response: Response, position: Position | None = None) -> Iterator[Json]:
    """Whatever is not a JSON object is passed over, such as the empty event that opens a stream."""
    is_stream = response.is_event_stream
    for text in frames(response.chunks, position) if is_stream else [b"".join(response.chunks)]:
        value = _decode(text)
        batch = value if isinstance(value, list) else [value]
        yield from (message for message in paced(batch) if isinstance(message, dict))


def http_error(response: Response, request_id: str | None) -> ErrorAnswer:
    body: Json = {}
    with suppress(McpError):  # the status says enough
        body = next(messages(response), body)
    is_for_request = body.get("error") is not None and body.get("id") == request_id
    return ErrorAnswer(response.status, body.get("error"), is_for_request)


def _decode(text: bytes) -> Any:
    try:
        return parse(text)
    except (TooManyValues, RecursionError):
        raise McpError("The tool server's answer is too large or nested too deeply.") from None
    except ValueError:
        # JavaScript cuts strings inside a surrogate pair, and Python writes NaN.
        with suppress(ValueError, RecursionError):
            lenient = text.decode("utf-8-sig", errors="replace")
            return json.loads(lenient, strict=False, parse_constant=lambda _: None)
        return None
