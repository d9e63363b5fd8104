"""HTTP to vendors: kept-alive connections, no cookies, no redirects, bounded reads."""

import os
import ssl
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any

import gevent
import requests
import urllib3
from requests.adapters import HTTPAdapter
from requests.structures import CaseInsensitiveDict
from requests.utils import get_environ_proxies, requote_uri

from core.pacing import paced
from providers import failures
from providers.failures import Fault, NotConnected, TransportError, UpstreamError
from providers.http.sse import MAX_FRAME_BYTES, check_size
from providers.target import Target

_READ_BYTES = 65536
_MAX_POOLS = 64
_KEPT_ALIVE_SECONDS = 15
_TIMEOUTS_WITHOUT_OUTPUT = 20  # ten minutes, with the default timeout
_NETWORK_ERRORS = (requests.RequestException, urllib3.exceptions.HTTPError, OSError)
_TIMEOUTS = (requests.Timeout, urllib3.exceptions.ReadTimeoutError, TimeoutError)
_REQUEST_IDS = ("x-request-id", "request-id", "x-amzn-requestid")


class _TookTooLong(TransportError):
    def __init__(self) -> None:
        super().__init__(Fault.TIMEOUT, "The provider did not finish in time.", final=True)


class ProviderResponse:
    """A vendor's successful response, whose body is read as it arrives."""

    def __init__(self, response: requests.Response, target: Target, deadline: float) -> None:
        self.headers: Mapping[str, str] = response.headers
        self.chunks = self._until_deadline(read_chunks(response.raw), deadline)
        self._patience = max(_TIMEOUTS_WITHOUT_OUTPUT * target.connect_timeout, target.read_timeout)
        self.note_output()

    def note_output(self) -> None:
        """Keep-alive comments hold off the read timeout, so the wait for output has its own."""
        self._output_due = time.monotonic() + self._patience

    def read(self, limit: int = MAX_FRAME_BYTES) -> bytes:
        return join(self.chunks, limit)

    def drain(self) -> None:
        """Read the body's last bytes if they come promptly, so the connection can be reused."""
        with suppress(UpstreamError, TimeoutError), gevent.Timeout(0.1, TimeoutError):
            self.read()

    def _until_deadline(self, chunks: Iterator[bytes], deadline: float) -> Iterator[bytes]:
        for chunk in paced(chunks):
            if time.monotonic() > min(deadline, self._output_due):
                raise _TookTooLong
            yield chunk


class _Adapter(HTTPAdapter):
    """Used without a Session, which keeps cookies and rereads the environment."""

    def __init__(self, ca_certificate: str | None) -> None:
        super().__init__(pool_connections=_MAX_POOLS, pool_maxsize=256)
        self._tls = {"ssl_context": trusting(ca_certificate)} if ca_certificate else {}
        self._pools: dict[str, Any] = {}

    def get_connection_with_tls_context(self, request: Any, *args: Any, **kwargs: Any) -> Any:
        """A URL's pool is looked up once, as its proxies and authorities never change."""
        if request.url not in self._pools:
            if len(self._pools) >= _MAX_POOLS:
                self._pools.clear()
            self._pools[request.url] = super().get_connection_with_tls_context(
                request, *args, **kwargs
            )
        return self._pools[request.url]

    def build_connection_pool_key_attributes(self, *args: Any, **kwargs: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*args, **kwargs)
        return host, ({**pool, **self._tls} if host["scheme"] == "https" else pool)

    def build_response(self, req: requests.PreparedRequest, resp: Any) -> requests.Response:
        """Without the cookies and the encoding, which take time to read and are never used."""
        response = requests.Response()
        response.status_code, response.headers, response.raw = resp.status, resp.headers, resp
        return response

    def close_pools(self) -> None:
        pools = self.poolmanager.pools
        for key in pools.keys():  # noqa: SIM118  (it cannot be iterated)
            pools.pop(key).close()  # a connection still in use is closed when its call ends


class Transport:
    def __init__(self) -> None:
        self._adapters: dict[str | None, _Adapter] = {}  # by private CA
        self._verify = ca_bundle() or True
        self._used_at = 0.0

    def close_idle(self) -> None:
        """Call periodically: closes the kept-alive connections once calls have stopped."""
        if time.monotonic() - self._used_at > _KEPT_ALIVE_SECONDS:
            while self._adapters:
                self._adapters.popitem()[1].close_pools()

    @contextmanager
    def open(
        self, target: Target, url: str, headers: Mapping[str, str], body: bytes | None = None
    ) -> Iterator[ProviderResponse]:
        """POST `body`, or GET without one. Leaving the block closes an unfinished reply."""
        request = requests.PreparedRequest()
        request.method = "GET" if body is None else "POST"
        request.url, proxies = route(url)
        request.headers = CaseInsensitiveDict({"User-Agent": "rejoinder", **headers})
        if body is not None:
            request.body = body
            request.headers.setdefault("Content-Type", "application/json")
            request.headers["Content-Length"] = str(len(body))
        self._used_at = time.monotonic()
        deadline = time.monotonic() + target.total_timeout
        with self._send(request, target, proxies) as response:
            result = ProviderResponse(response, target, deadline)
            if (status := response.status_code) >= 300:
                secrets = target.secret_values
                failure = failures.from_response(status, result.headers, result.read(), secrets)
                failure.request_id = request_id_in(result.headers)
                raise failure
            yield result

    def _send(
        self, request: requests.PreparedRequest, target: Target, proxies: dict[str, str]
    ) -> requests.Response:
        ca, total = target.ca_certificate, target.total_timeout
        adapter = self._adapters.get(ca) or self._adapters.setdefault(ca, _Adapter(ca))
        with (
            _network_errors("The provider could not be reached."),
            gevent.Timeout(total, _TookTooLong),
        ):
            return adapter.send(
                request,
                stream=True,
                timeout=(min(target.connect_timeout, total), min(target.read_timeout, total)),
                verify=self._verify,
                proxies=proxies,
            )


def request_id_in(headers: Mapping[str, str]) -> str | None:
    return next(filter(None, map(headers.get, _REQUEST_IDS)), None)


def ca_bundle() -> str | None:
    """The operator's replacement for the public authorities: a file or a folder."""
    return os.getenv("REQUESTS_CA_BUNDLE") or os.getenv("CURL_CA_BUNDLE")


def trusting(ca_certificate: str) -> ssl.SSLContext:
    """requests adds the public authorities to it. Raises `ssl.SSLError` unless the text is PEM."""
    context = urllib3.util.create_urllib3_context()
    context.load_verify_locations(cadata=ca_certificate)
    return context


def read_chunks(body: urllib3.HTTPResponse) -> Iterator[bytes]:
    """Not `read_chunked`, which waits for a line end that some servers send with the next chunk."""
    is_encoded = "Content-Encoding" in body.headers  # decoding costs, even where there is none
    with _network_errors("The provider's reply broke off."):
        while chunk := body.read1(_READ_BYTES, decode_content=is_encoded):
            yield chunk


def join(chunks: Iterable[bytes], limit: int = MAX_FRAME_BYTES) -> bytes:
    body = bytearray()
    for chunk in chunks:
        body += chunk
        check_size(len(body), limit)
    return bytes(body)


@lru_cache(maxsize=1024)
def route(url: str) -> tuple[str, dict[str, str]]:
    """The URL as it is sent, and the proxies for it."""
    url = requote_uri(url)
    return url, get_environ_proxies(url)


@contextmanager
def _network_errors(message: str) -> Iterator[None]:
    try:
        yield
    except requests.ConnectTimeout as error:
        raise NotConnected(Fault.TIMEOUT, "The provider did not connect in time.") from error
    except _TIMEOUTS as error:
        raise TransportError(Fault.TIMEOUT, "The provider did not answer in time.") from error
    except requests.exceptions.SSLError as error:
        raise _tls_failure(error) from error
    except _NETWORK_ERRORS as error:
        raise TransportError(Fault.BROKEN, message) from error


def tls_cause(error: BaseException) -> ssl.SSLError | None:
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, ssl.SSLError):
        cause = cause.__cause__ or cause.__context__
    return cause


def _tls_failure(error: BaseException) -> TransportError:
    """Not the error's own text, which holds the URL with its query."""
    cause = tls_cause(error)
    if isinstance(cause, ssl.SSLCertVerificationError):
        message = (
            f"The provider's TLS certificate was refused: {cause.verify_message.rstrip('.')}."
            " A private CA goes in baseConfig.caCertificate."
        )
        return NotConnected(Fault.BROKEN, message, final=True)
    reason = getattr(cause, "reason", None) or "no reason was given"
    return TransportError(Fault.BROKEN, f"TLS with the provider failed: {reason}.")
