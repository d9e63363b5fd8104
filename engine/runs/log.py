"""A run's events in this worker's memory, and subscriptions to them."""

from collections.abc import Callable

from gevent.event import Event as Signal

from core.errors import RejoinderError
from core.events import Ended, Event, Failure, Paused, StartedOver
from core.pacing import yield_if_busy
from core.reply import dropped_positions

NOT_LOGGED = 0  # in place of the time of an `Ended` that only one reader gets
_NONE = frozenset[int]()


class RunLog:
    """Subscribers see the first `published` events. A slow one costs only its position."""

    def __init__(self, events: list[Event] | None = None) -> None:
        self.events: list[Event] = events or []
        self.published = len(self.events)
        self.subscribers: set[Subscription] = set()
        self._dropped: frozenset[int] = _NONE
        self._searched = 0  # for `StartedOver`

    def append(self, event: Event) -> None:
        self.events.append(event)
        self.publish(len(self.events))

    def publish(self, count: int) -> None:
        self.published = max(self.published, count)
        for subscription in self.subscribers:
            subscription.signal.set()

    def between(self, start: int, end: int) -> list[Event]:
        """Output that has since been dropped reads as `StartedOver`, and so keeps its position."""
        if found := set(dropped_positions(self.events, self._searched, searched := self.published)):
            self._dropped |= found
        self._searched = searched
        events = self.events[start:end]
        if not self._dropped:
            return events
        return [StartedOver() if at in self._dropped else e for at, e in enumerate(events, start)]

    @property
    def has_ended(self) -> bool:
        return self.published > 0 and isinstance(self.events[self.published - 1], Ended)


class Subscription:
    """One reader of a log, from its first event. Close it when done."""

    _BATCH = 256

    def __init__(self, log: RunLog, on_close: Callable[[], object] = lambda: None) -> None:
        self.log = log
        self.position = 0
        self.closed = False
        self._pauses_left: int | None = None
        self._on_close = on_close
        self.signal = Signal()
        log.subscribers.add(self)

    def until_pause(self, passed: int = 0) -> "Subscription":
        """It also finishes at the run's first pause after so many."""
        self._pauses_left = passed + 1
        return self

    @property
    def finished(self) -> bool:
        is_at_end = self.position == self.log.published and self.log.has_ended
        return self.closed or is_at_end or self._pauses_left == 0

    def read(self, timeout: float | None = None) -> list[Event]:
        """The next events; none if the time runs out or the subscription is closed meanwhile."""
        yield_if_busy()
        if self.position == self.log.published and not self.closed:
            self.signal.clear()
            self.signal.wait(timeout)
        end = min(self.log.published, self.position + self._BATCH)
        events = self.log.between(self.position, end)
        for at, event in enumerate(events if self._pauses_left else ()):
            if isinstance(event, Paused) and self._pauses_left:
                self._pauses_left -= 1
                events = events if self._pauses_left else events[: at + 1]
        self.position += len(events)
        return events

    def move_to(self, log: RunLog) -> None:
        """To a log that begins with the same events."""
        self.log.subscribers.discard(self)
        self.log = log
        log.subscribers.add(self)
        self.signal.set()

    def fail(self, error: RejoinderError) -> None:
        """This reader gets the error in place of the rest. It is as if they had left."""
        if not (self.closed or self.log.has_ended):
            self.log.subscribers.discard(self)
            self.log, self.position = RunLog([Ended("failed", NOT_LOGGED, Failure.of(error))]), 0
            self.signal.set()
            self._on_close()

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self.log.subscribers.discard(self)
            self.signal.set()
            self._on_close()
