"""A run's log, folded."""

from collections import defaultdict
from collections.abc import Iterable

from engine.runs.events import Attempt, Began, Ended, Event, Routed
from providers.draft import Draft
from providers.events import Usage
from providers.messages import Message


class Reply:
    def __init__(self, events: Iterable[Event] = ()) -> None:
        self.choices: dict[int, Draft] = defaultdict(Draft, {0: Draft()})
        self.routed: Routed | None = None
        self.attempts: list[Attempt] = []
        self.ended: Ended | None = None
        for event in events:
            self.add(event)

    def add(self, event: Event) -> None:
        if isinstance(event, Routed):
            self.routed = event
        elif isinstance(event, Attempt):
            self.attempts.append(event)
        elif isinstance(event, Ended):
            self.ended = event
        elif not isinstance(event, Began):
            self.choices[event.choice].add(event)

    @property
    def message(self) -> Message:
        return self.choices[0].message()

    @property
    def last_route(self) -> Routed | None:
        """The entry that answered, or else the last one tried."""
        return self.routed or (self.attempts[-1].route if self.attempts else None)

    @property
    def is_whole(self) -> bool:
        return any(draft.stop for draft in self.choices.values())

    @property
    def interrupted(self) -> bool:
        return self.ended is not None and self.ended.status == "cancelled"

    @property
    def usage(self) -> Usage:
        return sum((attempt.usage for attempt in self.attempts if attempt.usage), Usage())

    @property
    def cost_usd(self) -> float | None:
        costs = [attempt.cost_usd for attempt in self.attempts if attempt.usage]
        return None if not costs or None in costs else sum(filter(None, costs))

    def raise_failure(self) -> None:
        if self.ended and self.ended.failure:
            raise self.ended.failure.error()
