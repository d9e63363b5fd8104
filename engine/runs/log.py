"""A run's events in this worker's memory, and the way to follow them."""

from collections.abc import Callable

from gevent.event import Event as Signal

from core.events import Ended, Event


class RunLog:
    """Followers see events up to `shown`. Each keeps only a position, so a slow one is cheap."""

    def __init__(self, events: list[Event] | None = None) -> None:
        self.events: list[Event] = events or []
        self.shown = len(self.events)
        self.followers: set[Signal] = set()

    def append(self, event: Event) -> None:
        self.events.append(event)
        self.show(len(self.events))

    def show(self, count: int) -> None:
        self.shown = max(self.shown, count)
        for signal in self.followers:
            signal.set()

    @property
    def has_ended(self) -> bool:
        return self.shown > 0 and isinstance(self.events[self.shown - 1], Ended)


class Follower:
    """One reader of a log, from its first event. Close it when done."""

    _BATCH = 512

    def __init__(self, log: RunLog, on_close: Callable[[], object] = lambda: None) -> None:
        self.log = log
        self.position = 0
        self.closed = False
        self._on_close = on_close
        self._signal = Signal()
        log.followers.add(self._signal)

    @property
    def finished(self) -> bool:
        return self.closed or (self.position == self.log.shown and self.log.has_ended)

    def read(self, timeout: float | None = None) -> list[Event]:
        """The next events; none if the time runs out or the follower is closed meanwhile."""
        if self.position == self.log.shown and not self.closed:
            self._signal.clear()
            self._signal.wait(timeout)
        end = min(self.log.shown, self.position + self._BATCH)
        events, self.position = self.log.events[self.position : end], end
        return events

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self.log.followers.discard(self._signal)
            self._signal.set()
            self._on_close()
