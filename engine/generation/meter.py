"""Times and counts one attempt."""

from collections import Counter
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from core import tokens
from core.clock import now
from core.events import Accepted, Attempt, CallFact, Event, Extras, Identified, Routed, Usage
from core.pacing import paced
from core.reply import Reply
from core.request import ChatRequest
from engine.billing.prices import cost_of
from engine.catalogue.routes import LogicalModel, Route
from providers import billing
from providers.dialects import SOURCES
from providers.failures import UpstreamError

_LOST = "The worker that made this call was lost."


class Meter:
    def __init__(self, route: Route | None, routed: Routed, seam: int | None = None) -> None:
        self.route = route
        self.routed = routed
        self.usage = routed.usage
        self.first_output_ms: int | None = None
        self._seam = seam
        self._began_thinking: int | None = None
        self._began_answering: int | None = None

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
            self._began_thinking = elapsed if is_reasoning else None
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
        elapsed, thinking = self._elapsed(), 0
        if self._began_thinking is not None:
            answering = elapsed if self._began_answering is None else self._began_answering
            thinking = answering - self._began_thinking
        cost = cost_of(self.route, self.usage, self._extras) if self.route and self.usage else None
        return Attempt(
            self.routed,
            elapsed,
            self.first_output_ms,
            thinking,
            self.usage,
            cost,
            error_code,
            error,
            self._seam,
            cause,
        )

    @property
    def _extras(self) -> Extras:
        return self.routed.extras or Extras()

    def _elapsed(self) -> int:
        return max(0, now() - self.routed.at)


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
