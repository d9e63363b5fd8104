"""The one place that calls a model."""

import json
import re
from collections.abc import Generator, Iterator, Mapping
from contextlib import AbstractContextManager
from functools import lru_cache
from itertools import chain
from typing import Any

import msgspec

from core.events import Accepted, CallFact, Finishing, ProviderEvent, Stop
from core.json import Json, drop_none, parse, to_json
from core.pacing import paced
from providers import billing
from providers.catalogue.facts import Facts
from providers.dialects import DIALECTS
from providers.dialects.base import Events, Reader, token_count
from providers.failures import PARSE_ERRORS, Fault, TransportError, UpstreamError, malformed
from providers.http import eventstream, sse
from providers.http.credentials import CREDENTIALS
from providers.http.transport import ProviderResponse, Transport, join, request_id_in, route
from providers.target import Target
from providers.translate import Translation

_MAX_REPAIRED_BYTES = 2**19
_KEPT_CREDENTIALS = 256  # each with its token
_NAME = re.compile(r"[\w.-]+", re.ASCII)
_FIRST_HALF = re.compile(rb'(?<!\\)\\u[dD][89abAB][0-9a-fA-F]{2}(?=")')
_SECOND_HALF = re.compile(rb'(?<=")(?=\\u[dD][c-fC-F])')


class Client:
    def __init__(self) -> None:
        self.transport = Transport()
        self._credential = lru_cache(_KEPT_CREDENTIALS)(
            lambda cloud, given: CREDENTIALS[cloud](self.transport, parse(given))
        )

    def generate(self, call: Translation) -> Generator[ProviderEvent, None, None]:
        """The model's reply as events. It ends only after a `Stop`, or with `UpstreamError`."""
        target = call.target
        dialect = DIALECTS[target.dialect]
        reader, asked = dialect.reader(target), billing.asked(call.body, target)
        yield from reader.billed(tier=asked.tier, tools=asked.tools)
        with self._post(target, dialect.path(target, call.stream), call.body) as response:
            yield Accepted(request_id_in(response.headers))
            yield from reader.served(service_tier=response.headers.get("x-gemini-service-tier"))
            yield from call.restored(_complete(response, reader))

    def count_tokens(self, call: Translation) -> int | None:
        """The vendor's own count of a request's tokens, if it can be asked for one."""
        target = call.target
        dialect = DIALECTS[target.dialect]
        if target.vendor.cloud or not (count_request := dialect.count_request(target, call.body)):
            return None
        path, body, field = count_request
        with self._post(target, path, body) as response:
            try:
                return token_count(msgspec.json.decode(response.read()), field) or None
            except PARSE_ERRORS as error:
                raise malformed() from error

    def list_models(self, target: Target) -> dict[str, Facts]:
        def get(url: str) -> Any:
            headers = drop_none(**{"x-goog-user-project": target.google_project})
            with self._open_url(target, url, headers, None) as response:
                return parse(response.read())

        try:
            return DIALECTS[target.dialect].list_models(target, get)
        except PARSE_ERRORS as error:
            raise malformed() from error

    def open(
        self, target: Target, path: str, headers: Mapping[str, str], body: bytes | None = None
    ) -> AbstractContextManager[ProviderResponse]:
        return self._open_url(target, DIALECTS[target.dialect].url(target, path), headers, body)

    def _open_url(
        self, target: Target, url: str, headers: Mapping[str, str], body: bytes | None
    ) -> AbstractContextManager[ProviderResponse]:
        """An authorized request. The provider's own headers replace any of ours."""
        headers = {**DIALECTS[target.dialect].headers(target), **headers}
        if own := target.secrets.headers:
            replaced = {name.lower() for name in own}
            headers = {k: value for k, value in headers.items() if k.lower() not in replaced} | own
        if given := target.secrets.credentials:
            credential = self._credential(target.vendor.cloud, to_json(given))
            headers |= credential.headers(target, route(url)[0], headers, body)
        return self.transport.open(target, url, headers, body)

    def _post(
        self, target: Target, path: str, body: Json
    ) -> AbstractContextManager[ProviderResponse]:
        headers, body = {}, dict(body)
        for field, header in DIALECTS[target.dialect].header_fields.items():
            if names := _NAME.findall(str(body.pop(field, ""))):
                headers[header] = ",".join(names)
        return self.open(target, path, headers, msgspec.json.encode(body))


def _complete(response: ProviderResponse, reader: Reader) -> Events:
    """Raises if the reply is cut off. Stops are yielded last, so a `Stop` means it is complete."""
    stops: dict[int, Stop | None] = {}
    failure: UpstreamError | None = None
    try:
        for event in paced(_events(response, reader)):
            if isinstance(event, Stop):
                stops[event.choice] = event
                if all(stops.values()):
                    yield Finishing()
                continue
            if not isinstance(event, CallFact):
                stops.setdefault(event.choice, None)
                response.note_output()
            yield event
    except UpstreamError as error:
        failure = error
    except PARSE_ERRORS:
        failure = malformed()
    yield from reader.flush()
    if not (isinstance(failure, TransportError | None) and stops and all(stops.values())):
        raise failure or TransportError(Fault.BROKEN, "The provider's reply ended too early.")
    yield from filter(None, stops.values())


def _events(response: ProviderResponse, reader: Reader) -> Events:
    # Content types are unreliable, and some servers ignore `stream`, so go by the first byte.
    opening = _opening(response.chunks)
    chunks, payloads = chain([opening], response.chunks), _Payloads()
    if opening[:1] in (b"{", b"["):
        match payloads.parse(join(chunks)):
            case list(frames):
                for payload in paced(frames):
                    yield from reader.read_event(payload)
            case payload:
                yield from reader.read_body(payload)
        return
    if opening[:1] == b"\0":  # the length of a binary frame
        for payload in eventstream.events(chunks):
            yield from reader.read_event(payload)
        return
    for frame in sse.frames(chunks):
        if frame.startswith(b"[DONE]"):
            yield from reader.done()
        elif frame.strip():
            yield from reader.read_event(payloads.parse(frame))
        if reader.ended:
            response.drain()
            return


def _opening(chunks: Iterator[bytes]) -> bytes:
    opening = b""
    for chunk in chunks:
        opening = (opening + chunk).removeprefix(sse.BOM).lstrip()
        if not sse.BOM.startswith(opening):
            break
    return opening


class _Payloads:
    """Parses JSON, including what is not quite JSON: a character split between two frames."""

    def __init__(self) -> None:
        self._half = b""

    def parse(self, data: bytes) -> Any:
        try:
            return parse(data)
        except ValueError:
            if len(data) > _MAX_REPAIRED_BYTES:  # repairing is slow
                raise
        data = _SECOND_HALF.sub(lambda _: self._half, data, count=1)
        first_half = _FIRST_HALF.search(data)
        self._half = first_half[0] if first_half else b""
        text = _FIRST_HALF.sub(b"", data, count=1).decode(errors="replace")
        unescaped = json.dumps(json.loads(text), ensure_ascii=False)
        return json.loads(re.sub(r"[\ud800-\udfff]", "\ufffd", unescaped))
