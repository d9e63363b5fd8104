"""One HTTP request to a tool server, with no cookies and no redirects.

Each has a connection of its own. If a kept-alive one turned out to be closed, nobody could tell
whether the server had read the call.
"""

import os
import ssl
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import requests
import urllib3
from requests.adapters import HTTPAdapter
from requests.structures import CaseInsensitiveDict
from requests.utils import DEFAULT_CA_BUNDLE_PATH, urldefragauth

from core.pacing import paced
from engine.tools.mcp.headers import endpoint_headers
from engine.tools.mcp.operation import Operation
from engine.tools.mcp.values import Endpoint, McpError
from providers.failures import TransportError
from providers.http.transport import ca_bundle, read_chunks, route, tls_cause

_CONNECT_SECONDS = 15


class ConnectionLost(McpError):
    pass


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
    on_sending: Callable[[], None] = lambda: None,
) -> Iterator[Response]:
    """`on_sending` is called once there is a connection, before the body's first byte leaves."""
    request = requests.PreparedRequest()
    request.method = method
    request.headers = CaseInsensitiveDict(endpoint_headers(endpoint))
    request.headers.update({**headers, "Accept": "application/json, text/event-stream"})
    if body is not None:
        request.body = _announced(body, on_sending)  # type: ignore[assignment]
        request.headers["Content-Type"] = "application/json"
        request.headers["Content-Length"] = str(len(body))
    with closing(_Adapter()) as adapter:
        with _sending_errors():
            request.url, proxies = route(urldefragauth(endpoint.url))
            timeout = (_CONNECT_SECONDS, operation.silence + 1)  # the operation's comes first
            response = adapter.send(request, stream=True, timeout=timeout, proxies=proxies)
        with response:
            yield Response(response.status_code, response.headers, _read(response, operation))


def _announced(body: bytes, on_sending: Callable[[], None]) -> Iterator[bytes]:
    on_sending()
    yield body


def _read(response: requests.Response, operation: Operation) -> Iterator[bytes]:
    try:
        for chunk in paced(read_chunks(response.raw)):
            operation.count_read(len(chunk))
            yield chunk
    except TransportError:
        raise ConnectionLost("The tool server's answer broke off.") from None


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
