"""Keeps the messages and tools that marshmallow has loaded, as an agent resends them at each step.

An item is found by its caller, its field and the hash of its JSON. So it is taken from here only
if exactly that has passed exactly those checks. Equal items become one object, so code that reads
them must tell them apart by position, not by identity.
"""

import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from hashlib import sha256
from typing import Any

import msgspec

from core.messages import Value
from schemas.http.fields import BoundedList

_MAX_BYTES = 32 * 2**20
_MAX_ITEM_BYTES = 2**18
_IDLE_SECONDS = 300
_FEWEST_ITEMS = 4  # a shorter list costs little, and is seldom sent again

Load = Callable[[Any], Any]


class _Entry(msgspec.Struct, gc=False):
    loaded: Value
    size: int
    used_at: float


class ItemCache:
    """When it is full, the least recently used items go first."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._size = 0

    @contextmanager
    def used_for(self, caller: Hashable) -> Iterator[None]:
        """Each `ResentList` that is loaded in the block uses this caller's items."""
        token = _current.set((self, caller))
        try:
            yield
        finally:
            _current.reset(token)

    def cached(self, scope: Hashable, load: Load) -> Load:
        entries, moment, prefix = self._entries, time.monotonic(), f"{scope!r}\n".encode()

        def load_once(item: Any) -> Any:
            data = msgspec.json.encode(item)
            if len(data) > _MAX_ITEM_BYTES:
                return load(item)
            key = sha256(prefix + data).digest()
            if entry := entries.get(key):
                entries.move_to_end(key)
                entry.used_at = moment
                return entry.loaded
            loaded = load(item)
            if isinstance(loaded, Value) and key not in entries:  # a value is never changed
                self._add(key, _Entry(loaded, _size_in_memory(data), moment))
            return loaded

        return load_once

    def remove_expired(self) -> None:
        oldest = time.monotonic() - _IDLE_SECONDS
        while self._entries and next(iter(self._entries.values())).used_at < oldest:
            self._remove_oldest()

    def _add(self, key: Hashable, entry: _Entry) -> None:
        self._entries[key] = entry
        self._size += entry.size
        while self._size > _MAX_BYTES:
            self._remove_oldest()

    def _remove_oldest(self) -> None:
        self._size -= self._entries.popitem(last=False)[1].size


_current: ContextVar[tuple[ItemCache, Hashable] | None] = ContextVar("items", default=None)


class ResentList(BoundedList):
    """A list that a client sends again and again, with little changed."""

    def _item_loader(self, items: list[Any], load: Load) -> Load:
        if len(items) < _FEWEST_ITEMS or (current := _current.get()) is None:
            return load
        cache, caller = current
        return cache.cached((caller, id(self)), load)


def _size_in_memory(data: bytes) -> int:
    """Roughly. One wide character widens its whole string, and each value is an object."""
    values = len(data) - len(data.translate(None, b",{["))
    return 500 + len(data) * (1 if data.isascii() else 3) + 60 * values
