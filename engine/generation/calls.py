"""Calls to a provider, each turned into its output events and a closing `Attempt`."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing

from msgspec.structs import replace

from core.events import (
    Attempt,
    CallFact,
    Event,
    Finishing,
    Output,
    ProviderEvent,
    ReasoningDelta,
    Stop,
    TextDelta,
    ToolDelta,
)
from core.logs import log
from core.request import ChatRequest
from engine.catalogue.routes import Route
from engine.generation.fitting import fitted, shortened
from engine.generation.meter import Meter
from providers.client import Client
from providers.failures import Fault, UpstreamError
from providers.translate import translate

MAX_OUTPUT_CHARACTERS = 4_000_000
MAX_EVENTS = 1_000_000

Filter = Callable[[Iterator[ProviderEvent]], Iterator[ProviderEvent]]


class Interrupted(BaseException):
    """Thrown into a generation to stop it. No `except Exception` on the way may swallow it."""


class MidStreamError(Exception):
    """A call failed after some of its output was sent on, so it cannot simply be retried."""

    def __init__(self, failure: UpstreamError) -> None:
        self.failure = failure


class Calls:
    """The calls that go into one reply. `events` is all that they have yielded."""

    def __init__(
        self,
        client: Client,
        earlier: Sequence[Event],
        stream: bool,
        admit_further_call: Callable[[float], None],
    ) -> None:
        self.events = list(earlier)
        self.awaits_usage = False  # the current call has ended its output
        self._admit_further_call = admit_further_call
        self._client = client
        self._stream = stream
        self._characters = 0
        self._has_shortened = False

    def make(
        self,
        route: Route,
        request: ChatRequest,
        seam: int | None = None,
        event_filter: Filter = iter,
    ) -> Generator[Event, None, None]:
        paid = [event for event in self.events if isinstance(event, Attempt) and event.usage]
        if paid:
            self._admit_further_call(sum(attempt.cost_usd or 0 for attempt in paid))
        request = fitted(request, route)
        stream = self._stream if route.settings.stream is None else route.settings.stream
        body = translate(request, route.target, stream)
        meter, start = Meter.starting(route, seam), len(self.events)
        try:
            with closing(self._client.generate(route.target, body, stream)) as events:
                for event in event_filter(events):
                    if isinstance(event, CallFact):
                        meter.note(event)
                        self.awaits_usage |= isinstance(event, Finishing)
                    else:
                        yield from self._output(event, meter)
        except Interrupted:
            meter.estimate(request, self.events[start:])
            yield self._record(meter.attempt("interrupted"))
            raise
        except UpstreamError as failure:
            self.awaits_usage = False
            log.warning("provider failed", provider=route.provider.name, code=failure.fault.value)
            if meter.has_output or failure.fault is Fault.UNJOINED:
                meter.estimate(request, self.events[start:])
            yield self._record(meter.attempt(failure.fault.value, failure.message))
            yield from self.make(
                route, self._for_retry(request, meter, failure), seam, event_filter
            )
        else:
            if meter.usage is None:
                meter.estimate(request, self.events[start:])
            yield self._record(meter.attempt())

    def _for_retry(self, request: ChatRequest, meter: Meter, failure: UpstreamError) -> ChatRequest:
        """A shorter request, the first time that one is too long. Any other failure is raised."""
        # A non-streamed call can reach the read timeout, so the next try asks for a stream.
        self._stream |= failure.fault is Fault.TIMEOUT
        if meter.has_output:
            raise MidStreamError(failure) from None
        is_first = failure.fault is Fault.TOO_LONG and not self._has_shortened
        if not (is_first and (shorter := shortened(request, failure.message))):
            raise failure
        self._has_shortened = True
        return shorter

    def _output(self, event: Output, meter: Meter) -> Sequence[Event]:
        if isinstance(event, TextDelta | ReasoningDelta):
            self._characters += len(event.text)
        elif isinstance(event, ToolDelta):
            self._characters += len(event.arguments)
        elif not isinstance(event, Stop):
            self._characters += len(repr(event))
        if self._characters > MAX_OUTPUT_CHARACTERS or len(self.events) > MAX_EVENTS:
            raise UpstreamError(Fault.OVERSIZED, "The reply is over 4 million characters long.")
        events = (event,) if meter.has_output else (replace(meter.routed, usage=meter.usage), event)
        meter.output(isinstance(event, ReasoningDelta))
        self.events += events
        return events

    def _record(self, event: Event) -> Event:
        self.events.append(event)
        return event
