"""One call to a provider, from its request to the events and the attempt in a run's log."""

from collections.abc import Callable, Iterator
from contextlib import closing

from msgspec.structs import replace

from core.events import (
    Accepted,
    Output,
    ProviderEvent,
    ReasoningDelta,
    Stop,
    TextDelta,
    ToolDelta,
    Usage,
)
from core.logs import log
from core.request import ChatRequest
from engine.catalogue.routes import Route
from engine.generation.fitting import fitted, shortened
from engine.generation.meter import Meter
from engine.runs.log import RunLog
from providers.client import Client
from providers.failures import Fault, UpstreamError
from providers.translate import translate

MAX_OUTPUT_CHARACTERS = 4_000_000
MAX_EVENTS = 1_000_000

Filter = Callable[[Iterator[ProviderEvent]], Iterator[ProviderEvent]]


class Interrupted(BaseException):
    """Thrown into a generation to stop it. No `except Exception` on the way may swallow it."""


class MidStreamError(Exception):
    """A call failed after some of its output was shown, so it cannot simply be made again."""

    def __init__(self, failure: UpstreamError) -> None:
        self.failure = failure


class Calls:
    """The calls of one run."""

    def __init__(self, client: Client, run_log: RunLog, stream: bool) -> None:
        self._client = client
        self._log = run_log
        self._stream = stream
        self._characters = 0
        self._has_shortened = False

    def make(
        self,
        route: Route,
        request: ChatRequest,
        seam: int | None = None,
        event_filter: Filter = iter,
    ) -> None:
        request = fitted(request, route)
        try:
            self._make(route, request, seam, event_filter)
        except UpstreamError as failure:
            is_first = failure.fault is Fault.TOO_LONG and not self._has_shortened
            if not (is_first and (shorter := shortened(request, failure.message))):
                raise
            self._has_shortened = True
            self._make(route, shorter, seam, event_filter)

    def _make(
        self, route: Route, request: ChatRequest, seam: int | None, event_filter: Filter
    ) -> None:
        stream = self._stream if route.settings.stream is None else route.settings.stream
        body = translate(request, route.target, stream)
        meter, start = Meter.starting(route, seam), len(self._log.events)
        try:
            with closing(self._client.generate(route.target, body, stream)) as events:
                for event in event_filter(events):
                    if isinstance(event, Usage):
                        meter.usage = event
                    elif isinstance(event, Accepted):
                        meter.accepted(event.request_id)
                    else:
                        self._emit(event, meter)
        except Interrupted:
            meter.estimate(request, self._log.events[start:])
            self._log.append(meter.attempt("interrupted"))
            raise
        except UpstreamError as failure:
            log.warning("provider failed", provider=route.provider.name, code=failure.fault.value)
            if meter.has_output:
                meter.estimate(request, self._log.events[start:])
            self._log.append(meter.attempt(failure.fault.value, failure.message))
            # A long answer in one piece is one long silence, so the next try asks for a stream.
            self._stream |= failure.fault is Fault.TIMEOUT
            raise (MidStreamError(failure) if meter.has_output else failure) from None
        if meter.usage is None:
            meter.estimate(request, self._log.events[start:])
        self._log.append(meter.attempt())

    def _emit(self, event: Output, meter: Meter) -> None:
        if isinstance(event, TextDelta | ReasoningDelta):
            self._characters += len(event.text)
        elif isinstance(event, ToolDelta):
            self._characters += len(event.arguments)
        elif not isinstance(event, Stop):
            self._characters += len(repr(event))
        if self._characters > MAX_OUTPUT_CHARACTERS or len(self._log.events) > MAX_EVENTS:
            raise UpstreamError(Fault.OVERSIZED, "The reply is over 4 million characters long.")
        if not meter.has_output:
            self._log.append(replace(meter.routed, usage=meter.usage))
        meter.output(isinstance(event, ReasoningDelta))
        self._log.append(event)
