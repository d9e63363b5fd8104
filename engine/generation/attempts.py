"""Attempts at a reply, each turned into its output events and a closing `Attempt`."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

from msgspec.structs import replace

from core import files, tokens
from core.clock import now
from core.events import (
    Accepted,
    Attempt,
    CallFact,
    Event,
    Extras,
    Finishing,
    Identified,
    NativeOutput,
    Output,
    ProviderEvent,
    ReasoningDelta,
    Routed,
    StartedOver,
    Stop,
    TextDelta,
    ToolDelta,
    Usage,
)
from core.json import to_json
from core.logs import log
from core.owner import Owner
from core.pacing import paced
from core.reply import Reply
from core.request import ChatRequest, Retrieval
from engine.billing.prices import cost_of
from engine.catalogue.routes import LogicalModel, Route
from engine.generation.adapting import Adapter, LoadFiles
from engine.generation.fitting import fitted
from engine.generation.held_calls import held
from engine.monitoring.health import Health
from engine.outbound import Outbound
from models.catalogue import Entry
from providers import billing
from providers.catalogue.facts import Facts
from providers.dialects import DIALECTS, SOURCES
from providers.failures import Fault, UpstreamError
from providers.translate import Translation, translate

MAX_OUTPUT_CHARACTERS = 4_000_000
MAX_NATIVE_CHARACTERS = 12_000_000  # within the 16 MB that MariaDB takes in a statement
MAX_EVENTS = 1_000_000
_LOST = "The worker that made this call was lost."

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


class Meter:
    """Times and counts one attempt."""

    def __init__(self, route: Route | None, routed: Routed, seam: int | None = None) -> None:
        self.route = route
        self.routed = routed
        self.usage = routed.usage
        self.first_output_ms: int | None = None
        self._seam = seam
        self._began_answering: int | None = None  # any output before that is reasoning

    @classmethod
    def starting(cls, route: Route, seam: int | None = None) -> "Meter":
        entry, provider, target = route.entry, route.provider, route.target
        names = (provider.name, provider.kind, target.dialect, entry.key)
        return cls(route, Routed(entry.id, provider.id, *names, now()), seam)

    @property
    def has_output(self) -> bool:
        return self.first_output_ms is not None

    def note(self, fact: CallFact) -> None:
        match fact:
            case Usage():
                self.usage = fact
            case Extras():
                self.routed = replace(self.routed, extras=fact)
            case Accepted(request_id=str(request_id)):
                self.routed = replace(self.routed, request_id=request_id[:128])
            case Identified():
                self.routed = replace(self.routed, software=fact.software)

    def output(self, is_reasoning: bool) -> None:
        if self._began_answering is not None:
            return
        elapsed = self._elapsed()
        if self.first_output_ms is None:
            self.first_output_ms = elapsed
        if not is_reasoning:
            self._began_answering = elapsed

    def estimate(self, request: ChatRequest, events: Iterable[Event]) -> None:
        """Estimate the usage of an attempt that reported none. The vendor still charges."""
        messages = [builder.message() for builder in Reply(events).choices.values()]
        known = self.usage or Usage()
        self.usage = replace(
            known,
            input=known.input or tokens.in_request(request),
            output=max(known.output, sum(tokens.in_parts(message.parts) for message in messages)),
            estimated=True,
        )
        runs = (SOURCES[p.dialect].tool_run_in(p.data) for m in messages for p in m.natives)
        if seen := Counter(filter(None, runs)):
            self.note(replace(self._extras, tools=billing.with_tools(self._extras.tools, seen)))

    def failed(self, failure: UpstreamError) -> Attempt:
        self.note(Accepted(failure.request_id))
        return self.attempt(failure.fault.value, failure.message, failure.cause)

    def attempt(
        self, error_code: str | None = None, error: str | None = None, cause: str | None = None
    ) -> Attempt:
        elapsed, first = self._elapsed(), self.first_output_ms
        answering = elapsed if self._began_answering is None else self._began_answering
        times = (elapsed, first, 0 if first is None else answering - first)
        cost = cost_of(self.route, self.usage, self._extras) if self.route and self.usage else None
        return Attempt(self.routed, *times, self.usage, cost, error_code, error, self._seam, cause)

    @property
    def _extras(self) -> Extras:
        return self.routed.extras or Extras()

    def _elapsed(self) -> int:
        return max(0, now() - self.routed.at)


@dataclass
class Attempts:
    """The attempts that go into one reply."""

    _outbound: Outbound
    _owner: Owner
    events: list[Event]  # those of the step so far, to which they add all that they yield
    _stream: bool
    _admit_attempt: AdmitAttempt = lambda used, starts_over: None
    _remember: Callable[[Entry, list[Facts]], None] = lambda entry, learned: None
    _load_files: LoadFiles | None = None
    _health: Health | None = None
    _adapters: dict[int, Adapter] = field(default_factory=dict)  # of entries that have refused
    awaits_usage = False  # the current attempt has ended its output
    starts_over = False  # the next output takes the place of all so far
    _characters = _native_characters = 0

    def make(
        self,
        route: Route,
        request: ChatRequest,
        seam: int | None = None,
        event_filter: Filter = iter,
    ) -> Generator[Event, None, None]:
        """One attempt, made again in another way for as long as a refusal shows one."""
        adapter, reload = self._adapters.get(route.entry.id), None
        while True:
            paid = [event for event in self.events if isinstance(event, Attempt) and event.usage]
            if paid:
                self._admit_attempt(sum(one.cost_usd or 0 for one in paid), self.starts_over)
            adapted = adapter.adapted(route) if adapter else route
            target = DIALECTS[adapted.target.dialect].suited(request, adapted.target)
            if target is not adapted.target:
                adapted = dataclasses.replace(adapted, target=target)
            request = fitted(request, adapted)
            if request.has_files and self._load_files:
                reload = partial(self._load_files, request, adapted)
                request = reload()
            sent = translate(request, target, target.streams(request, self._stream))
            try:
                yield from self._attempt(adapted, seam, sent, event_filter)
            except UpstreamError as failure:
                adapter = self._adapters.setdefault(route.entry.id, Adapter())
                after = adapter.after if seam is None else adapter.after_continuing
                if (changed := after(sent.refusal(failure), adapted, reload)) is None:
                    raise
                request = changed
            else:
                if adapter and (learned := adapter.take_learned()):
                    self._remember(route.entry, learned)
                return

    def _attempt(
        self, route: Route, seam: int | None, sent: Translation, event_filter: Filter
    ) -> Generator[Event, None, None]:
        request, meter, start = sent.request, Meter.starting(route, seam), len(self.events)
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
            yield self._record(route, meter.attempt("interrupted"))
            raise
        except UpstreamError as failure:
            self.awaits_usage = False
            log.warning("provider failed", provider=meter.routed.provider, code=failure.fault.value)
            if meter.has_output or failure.may_be_billed or failure.fault is Fault.UNJOINED:
                meter.estimate(request, self.events[start:])
            yield self._record(route, meter.failed(failure))
            # A whole reply can reach the read timeout, so the next attempt asks for a stream.
            self._stream |= failure.fault is Fault.TIMEOUT
            if meter.has_output:
                raise MidStreamError(failure) from None
            raise
        if meter.usage is None or meter.usage.estimated:
            meter.estimate(request, self.events[start:])
        yield self._record(route, meter.attempt())

    def _output(self, event: Output, meter: Meter) -> Sequence[Event]:
        if isinstance(event, (TextDelta, ReasoningDelta)):
            self._characters += len(event.text)
        elif isinstance(event, ToolDelta):
            self._characters += len(event.arguments)
        elif isinstance(event, NativeOutput):
            self._native_characters += len(to_json(event))
            if self._native_characters > MAX_NATIVE_CHARACTERS:
                message = "The reply's pictures and sounds exceed 12 MB."
                raise UpstreamError(Fault.OVERSIZED, message)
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

    def _record(self, route: Route, attempt: Attempt) -> Attempt:
        self.events.append(attempt)
        if self._health:
            self._health.note_attempt(route, attempt)
        return attempt


def lost_attempt(
    model: LogicalModel, request: ChatRequest, events: Sequence[Event]
) -> Attempt | None:
    """Closes an attempt that `events` leave open. Its worker died, but the vendor charges."""
    marks = [i for i, event in enumerate(paced(events)) if isinstance(event, Routed | Attempt)]
    if not marks or not isinstance(routed := events[marks[-1]], Routed):
        return None
    route = next((route for route in model.routes if route.entry.id == routed.entry_id), None)
    before = Reply(events[: marks[-1]])
    meter = Meter(route, routed, len(before.message.text) if before.routed else None)
    meter.estimate(request, events[marks[-1] :])
    return meter.attempt("worker_lost", _LOST, _LOST)
