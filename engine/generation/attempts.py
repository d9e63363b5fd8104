"""Attempts at a reply, each turned into its output events and a closing `Attempt`."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing

from msgspec.structs import replace

from core import files
from core.events import (
    Attempt,
    CallFact,
    Event,
    Finishing,
    NativeOutput,
    Output,
    ProviderEvent,
    ReasoningDelta,
    StartedOver,
    Stop,
    TextDelta,
    ToolDelta,
)
from core.json import to_json
from core.logs import log
from core.owner import Owner
from core.reply import Reply
from core.request import ChatRequest, Retrieval
from engine.catalogue.routes import Route
from engine.generation.adapting import Adapter, LoadFiles
from engine.generation.held_calls import held
from engine.generation.meter import Meter
from engine.monitoring.health import Health
from engine.outbound import Outbound
from models.catalogue import Entry
from providers.catalogue.facts import Facts
from providers.failures import Fault, UpstreamError
from providers.translate import Translation, translate

MAX_OUTPUT_CHARACTERS = 4_000_000
MAX_NATIVE_CHARACTERS = 12_000_000  # within the 16 MB that MariaDB takes in a statement
MAX_EVENTS = 1_000_000

Filter = Callable[[Iterator[ProviderEvent]], Iterator[ProviderEvent]]
# Raises if the budget allows no further attempt. It is told what the step's attempts have cost so
# far, and whether the next one starts over.
AdmitAttempt = Callable[[float, bool], None]


class Interrupted(BaseException):
    """Thrown into a generation to stop it. No `except Exception` on the way may swallow it."""


class MidStreamError(Exception):
    """An attempt failed after some of its output was sent on, so it cannot simply be retried."""

    def __init__(self, failure: UpstreamError) -> None:
        self.failure = failure


class Attempts:
    """The attempts that go into one reply. `events` is all that they have yielded."""

    def __init__(
        self,
        outbound: Outbound,
        owner: Owner,
        earlier: Sequence[Event],
        stream: bool,
        admit_attempt: AdmitAttempt = lambda used, starts_over: None,
        remember: Callable[[Entry, list[Facts]], None] = lambda entry, learned: None,
        load_files: LoadFiles | None = None,
        health: Health | None = None,
    ) -> None:
        self._health = health
        self.events = list(earlier)
        self.awaits_usage = False  # the current attempt has ended its output
        self.starts_over = False  # the next output takes the place of all so far
        self._admit_attempt = admit_attempt
        self._remember = remember
        self._outbound = outbound
        self._owner = owner
        self._stream = stream
        self._characters = self._native_characters = 0
        self._adapters: dict[int, Adapter] = defaultdict(lambda: Adapter(load_files))

    def make(
        self,
        route: Route,
        request: ChatRequest,
        seam: int | None = None,
        event_filter: Filter = iter,
    ) -> Generator[Event, None, None]:
        """One attempt, made again in another way for as long as a refusal shows one."""
        adapter = self._adapters[route.entry.id]
        while True:
            paid = [event for event in self.events if isinstance(event, Attempt) and event.usage]
            if paid:
                self._admit_attempt(
                    sum(attempt.cost_usd or 0 for attempt in paid), self.starts_over
                )
            adapted, request = adapter.prepare(route, request)
            sent = translate(request, adapted.target, adapted.target.streams(request, self._stream))
            try:
                yield from self._attempt(adapted, seam, request, sent, event_filter)
            except UpstreamError as failure:
                after = adapter.after if seam is None else adapter.after_continuing
                if (changed := after(sent.refusal(failure), adapted)) is None:
                    raise
                request = changed
            else:
                if learned := adapter.take_learned():
                    self._remember(route.entry, learned)
                return

    def _attempt(
        self,
        route: Route,
        seam: int | None,
        request: ChatRequest,
        sent: Translation,
        event_filter: Filter,
    ) -> Generator[Event, None, None]:
        meter, start = Meter.starting(route, seam), len(self.events)
        try:
            with closing(self._outbound.send(self._owner, route, sent)) as events:
                for event in event_filter(held(events, request) if request.tool_use else events):
                    if isinstance(event, CallFact):
                        meter.note(event)
                        self.awaits_usage |= isinstance(event, Finishing)
                        continue
                    if isinstance(event, Stop) and request.retrieval and not self.starts_over:
                        for citations in self._citations(request.retrieval, event):
                            yield from self._output(citations, meter)
                    yield from self._output(event, meter)
        except Interrupted:
            meter.estimate(request, self.events[start:])
            yield self._record(meter, meter.attempt("interrupted"))
            raise
        except UpstreamError as failure:
            self.awaits_usage = False
            log.warning("provider failed", provider=meter.routed.provider, code=failure.fault.value)
            if meter.has_output or failure.may_be_billed or failure.fault is Fault.UNJOINED:
                meter.estimate(request, self.events[start:])
            yield self._record(meter, meter.failed(failure))
            # A whole reply can reach the read timeout, so the next attempt asks for a stream.
            self._stream |= failure.fault is Fault.TIMEOUT
            if meter.has_output:
                raise MidStreamError(failure) from None
            raise
        if meter.usage is None or meter.usage.estimated:
            meter.estimate(request, self.events[start:])
        yield self._record(meter, meter.attempt())

    def _output(self, event: Output, meter: Meter) -> Sequence[Event]:
        if isinstance(event, (TextDelta, ReasoningDelta)):
            self._characters += len(event.text)
        elif isinstance(event, ToolDelta):
            self._characters += len(event.arguments)
        elif isinstance(event, NativeOutput):
            self._native_characters += len(to_json(event))
            if self._native_characters > MAX_NATIVE_CHARACTERS:
                raise UpstreamError(
                    Fault.OVERSIZED, "The reply's pictures and sounds exceed 12 MB."
                )
        elif not isinstance(event, Stop):
            self._characters += len(repr(event))
        if self._characters > MAX_OUTPUT_CHARACTERS or len(self.events) > MAX_EVENTS:
            raise UpstreamError(Fault.OVERSIZED, "The reply is over 4 million characters long.")
        events: Sequence[Event] = (event,)
        if not meter.has_output:
            if self.starts_over and isinstance(event, Stop):
                raise UpstreamError(Fault.BROKEN, "The reply was cut off, and the next was empty.")
            # Only now, so that the broken text stays if no attempt gives another.
            dropping, self.starts_over = [StartedOver()] if self.starts_over else [], False
            events = (*dropping, replace(meter.routed, usage=meter.usage), event)
        meter.output(isinstance(event, ReasoningDelta))
        self.events += events
        return events

    def _citations(self, retrieval: Retrieval, stop: Stop) -> Iterator[NativeOutput]:
        """Once, at the end of an answer."""
        message = Reply(self.events).choices[stop.choice].message()
        is_answer = message.text and not (message.tool_calls or files.citations_in(*message.parts))
        if is_answer and retrieval.sources:
            yield NativeOutput(files.citations_for(retrieval.sources, message.text), stop.choice)

    def _record(self, meter: Meter, attempt: Attempt) -> Attempt:
        self.events.append(attempt)
        if self._health and meter.route:
            self._health.note_attempt(meter.route, attempt)
        return attempt
