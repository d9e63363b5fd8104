"""Lets other greenlets run during long work. gevent switches only where code waits."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import gevent

T = TypeVar("T")

_SLICE_SECONDS = 0.005
_SEQUENCES = (list, tuple)

# Which greenlet is running, in which pass of the event loop, and when it must yield.
_running: tuple[int, float] = (0, 0.0)
_due = 0.0


def yield_if_busy() -> None:
    """Call in every loop whose length a caller or a provider chooses."""
    global _running, _due
    running = (id(gevent.getcurrent()), gevent.get_hub().loop.now())
    if running != _running:
        _running, _due = running, time.monotonic() + _SLICE_SECONDS
    elif time.monotonic() > _due:
        gevent.sleep(1e-6)  # unlike `sleep(0)`, a timer lets the loop poll its sockets first
        _running = (0, 0.0)


def paced(items: Iterable[T]) -> Iterator[T]:
    """The items, with `yield_if_busy` whenever a slice of time has passed."""
    if isinstance(items, _SEQUENCES) and len(items) < 2:  # as the parts of most messages are
        return iter(items)
    return _paced(items)


def in_batches(
    items: Iterable[T], size_of: Callable[[T], int], most: int, most_items: int | None = None
) -> Iterator[list[T]]:
    """Paced, in lists whose sizes add up to at most `most`. A larger item goes alone."""
    batch: list[T] = []
    total = 0
    for item in paced(items):
        size = size_of(item)
        if batch and (total + size > most or len(batch) == most_items):
            yield batch
            batch, total = [], 0
        batch.append(item)
        total += size
    if batch:
        yield batch


def _paced(items: Iterable[T]) -> Iterator[T]:
    due = time.monotonic() + _SLICE_SECONDS / 4
    for item in items:
        yield item
        if time.monotonic() > due:
            yield_if_busy()
            due = time.monotonic() + _SLICE_SECONDS / 4
