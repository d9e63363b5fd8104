"""Ends a reply at a stop sequence that its vendor would not take."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from core.events import CallFact, Stop, TextDelta, Usage
from core.request import ChatRequest
from providers.dialects import DIALECTS
from providers.dialects.base import Events, Restorers
from providers.target import Target


def with_usable_stops(
    request: ChatRequest, target: Target, refused: Collection[str], stream: bool
) -> tuple[ChatRequest, Restorers]:
    dialect = DIALECTS[target.dialect]
    usable = [stop for stop in request.stop if stop.strip() or dialect.takes_blank_stops]
    sent = tuple(usable[: 0 if "stop" in refused else dialect.stops_taken(target)])
    ours = [stop for stop in request.stop if stop not in sent]
    return replace(request, stop=sent), (_Cut(ours, request.n, stream),) if ours else ()


@dataclass(frozen=True)
class _Cut:
    """A stream is left as soon as every choice has stopped, so that no more is paid for."""

    stops: Sequence[str]
    choices: int
    is_streamed: bool

    def __call__(self, events: Events) -> Events:
        held: dict[int, str] = defaultdict(str)  # what may yet turn out to begin a stop sequence
        stopped: set[int] = set()
        usage = None
        for event in events:
            if isinstance(event, CallFact):
                usage = event if isinstance(event, Usage) else usage
                yield event
            elif event.choice in stopped:
                continue
            elif isinstance(event, TextDelta):
                so_far = held[event.choice] + event.text
                text, held[event.choice], found = _split(so_far, self.stops)
                if text:
                    yield replace(event, text=text)
                if found:
                    stopped.add(event.choice)
                    yield Stop("stop", event.choice, found)
            else:
                if text := held.pop(event.choice, ""):
                    yield TextDelta(text, event.choice)
                yield event
            if self.is_streamed and len(stopped) == self.choices:
                yield replace(usage or Usage(), estimated=True)
                return


def _split(text: str, stops: Sequence[str]) -> tuple[str, str, str | None]:
    """The text to pass on, the text to hold back, and the stop sequence that was met."""
    if met := [(at, stop) for stop in stops if (at := text.find(stop)) >= 0]:
        at, stop = min(met)
        return text[:at], "", stop
    at = min(_opening(text, stop) for stop in stops)
    return text[:at], text[at:], None


def _opening(text: str, stop: str) -> int:
    """Where the longest end of the text begins that is also a beginning of `stop`."""
    at = text.find(stop[0], max(0, len(text) - len(stop) + 1))
    while at >= 0 and not stop.startswith(text[at:]):
        at = text.find(stop[0], at + 1)
    return len(text) if at < 0 else at
