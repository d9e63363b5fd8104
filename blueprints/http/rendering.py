"""Renders a run's events for one client, who must be told if output that it has is dropped."""

from collections.abc import Callable, Iterable, Sequence

from core.events import Ended, Event, Failure, Output, StartedOver, ToolEnded
from core.pacing import paced
from engine.runs.events.log import NOT_LOGGED, Subscription

# In place of a frame that a resuming client already has, it gives empty bytes.
Render = Callable[[Event], Iterable[bytes]]
# Gives the frame that says "start over", and what renders the log again from its first event.
Restart = Callable[[], tuple[bytes, Render]]


class HasDroppedOutput(Exception):
    """A `Render` raises this if its client resumes from within output that was dropped."""


class Rendering:
    """`restart` is a path for a stream that cannot say "start over": where the whole reply is."""

    def __init__(self, subscription: Subscription, render: Render, restart: Restart | str) -> None:
        self._subscription = subscription
        self._render = render
        self._restart = restart
        self._has_output = False  # of the current step
        self.has_failed = False

    def of(self, events: Sequence[Event]) -> bytes:
        pieces: list[bytes] = []
        try:
            for event in paced(events):
                if type(event) is StartedOver and self._has_output:
                    raise HasDroppedOutput
                before = len(pieces)
                pieces += self._render(event)
                if type(event) is ToolEnded:
                    self._has_output = False
                elif not self._has_output and len(pieces) > before:
                    self._has_output = isinstance(event, Output)
        except HasDroppedOutput:
            pieces += self._start_over()
        if events and isinstance(last := events[-1], Ended) and last.failure:
            self.has_failed = True
        return b"".join(pieces)

    def _start_over(self) -> Iterable[bytes]:
        if isinstance(self._restart, str):
            message = (
                "The reply broke off, and a whole one is on its way. It is stored as usual, and"
                f" can be read from its start at {self._restart}"
            )
            self._subscription.close()
            self.has_failed = True
            return self._render(
                Ended("failed", NOT_LOGGED, Failure(409, "reply_restarted", message))
            )
        notice, self._render = self._restart()
        self._subscription.position, self._has_output = 0, False
        return [notice]
