"""A run's events in this worker's memory, and subscriptions to them."""

from collections.abc import Callable

from gevent.event import Event as Signal

from core.events import Ended, Event


class RunLog:
    """Subscribers see the first `published` events. A slow one costs only its position."""

    def __init__(self, events: list[Event] | None = None) -> None:
        self.events: list[Event] = events or []
        self.published = len(self.events)
        self.subscribers: set[Signal] = set()

    def append(self, event: Event) -> None:
        self.events.append(event)
        self.publish(len(self.events))

    def publish(self, count: int) -> None:
        self.published = max(self.published, count)
        for signal in self.subscribers:
            signal.set()

    @property
    def has_ended(self) -> bool:
        return self.published > 0 and isinstance(self.events[self.published - 1], Ended)


class Subscription:
    """One reader of a log, from its first event. Close it when done."""

    _BATCH = 512

    def __init__(self, log: RunLog, on_close: Callable[[], object] = lambda: None) -> None:
        self.log = log
        self.position = 0
        self.closed = False
        self._on_close = on_close
        self._signal = Signal()
        log.subscribers.add(self._signal)

    @property
    def finished(self) -> bool:
        return self.closed or (self.position == self.log.published and self.log.has_ended)

    def read(self, timeout: float | None = None) -> list[Event]:
        """The next events; none if the time runs out or the subscription is closed meanwhile."""
        if self.position == self.log.published and not self.closed:
            self._signal.clear()
            self._signal.wait(timeout)
        end = min(self.log.published, self.position + self._BATCH)
        events, self.position = self.log.events[self.position : end], end
        return events

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self.log.subscribers.discard(self._signal)
            self._signal.set()
            self._on_close()
