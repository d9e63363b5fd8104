"""Keeps the messages and tools that marshmallow has loaded, as an agent resends them at each step.

An item is found by its caller, its field and the hash of its bytes. So it is taken from here only
if exactly that has passed exactly those checks. Equal items become one object, so code that reads
them must tell them apart by position, not by identity, and must not change them.
"""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from hashlib import sha256
from operator import attrgetter
from typing import Any

import marshmallow
import msgspec
from cachetools import Cache, LRUCache
from msgspec import Raw

from core.json import Json, count_values, parse
from core.messages import Value
from core.pacing import paced, yield_if_busy
from schemas.http.fields import MAX_FIELDS, MAX_ITEMS, BoundedList

MIN_BODY_BYTES = 2**11  # a smaller one costs little, and need not come here
_MAX_BYTES = 64 * 2**20
_MAX_ITEM_BYTES = 2**18
_IDLE_SECONDS = 300
_FOUR_BYTES_WIDE = (b"\\ud", b"\\uD", b"\xf0", b"\xf1", b"\xf2", b"\xf3", b"\xf4")  # how they begin
_WITH_RAW_ITEMS = dict[str, list[Raw] | Json | str | int | float | bool | None]

Load = Callable[[Any], Any]


class _Item(msgspec.Struct):
    key: bytes
    json: Any
    size: int
    loaded: Value | tuple[Value, ...] | None = None
    used_at: float = 0


class ItemCache(LRUCache[bytes, _Item]):
    def __init__(self) -> None:
        super().__init__(_MAX_BYTES, getsizeof=attrgetter("size"))

    @contextmanager
    def used_for(self, caller: Hashable) -> Iterator[None]:
        """In the block, `decode` and each `ResentList` use this caller's items."""
        token = _current.set(_Request(self, caller))
        try:
            yield
        finally:
            _current.reset(token)

    def remove_expired(self) -> None:
        """A `TTLCache` would do this, but takes five times the calls to renew each item."""
        oldest, peek = time.monotonic() - _IDLE_SECONDS, Cache.__getitem__  # which is not a use
        for key in [key for key in self if peek(self, key).used_at < oldest]:
            del self[key]


class _Request:
    """The items of one body, from when they are decoded until they are loaded."""

    def __init__(self, cache: ItemCache, caller: Hashable) -> None:
        self._cache = cache
        self._caller = caller
        self._items: dict[tuple[int, int], _Item] = {}  # by the ids of their field and their JSON

    def decoded(self, field: "ResentList", items: list[Raw]) -> Iterator[Any]:
        scope = sha256(f"{self._caller!r} {id(field)}\n".encode())
        for raw in paced(items):
            if len(raw) > _MAX_ITEM_BYTES:
                yield msgspec.json.decode(raw)
                continue
            (hashed := scope.copy()).update(raw)
            key = hashed.digest()
            try:
                item = self._cache[key]
            except KeyError:
                item = _Item(key, msgspec.json.decode(raw), _size_of(raw))
            item.used_at = time.monotonic()
            self._items[id(field), id(item.json)] = item
            yield item.json

    def loader(self, field: "ResentList", load: Load) -> Load:
        def load_once(json: Any) -> Any:
            item = self._items.get((id(field), id(json)))
            if item and item.loaded is not None:
                return item.loaded
            loaded = load(json)
            if item and isinstance(loaded, Value | tuple):  # these are never changed
                item.loaded = loaded
                self._cache[item.key] = item
            return loaded

        return load_once


_current: ContextVar[_Request | None] = ContextVar("items", default=None)


class ResentList(BoundedList):
    """A list at the top of a body, which a client sends again and again with little changed."""

    fewest_kept = 4  # a shorter list is seldom sent again

    def _item_loader(self, load: Load) -> Load:
        return request.loader(self, load) if (request := _current.get()) else load


def decode(data: bytes, schema: marshmallow.Schema) -> Any:
    """As `parse`, without decoding the items that the caller has just sent."""
    lists = {name: one for name, one in schema.load_fields.items() if isinstance(one, ResentList)}
    if not (lists and (request := _current.get())):
        return parse(data)
    body = parse(data, _WITH_RAW_ITEMS)
    yield_if_busy()
    if len(body) > MAX_FIELDS:
        return parse(data)
    for name, value in paced(body.items()):
        if not isinstance(value, list):
            continue
        if (field := lists.get(name)) and field.fewest_kept <= len(value) <= MAX_ITEMS:
            body[name] = list(request.decoded(field, value))
        else:
            body[name] = msgspec.json.decode(msgspec.json.encode(value))
    return body


def _size_of(raw: Raw) -> int:
    """In memory, with all that is derived from it, on the high side.

    A text may be there twice: as it was sent, and as it was loaded. One wide character widens its
    whole string, which is then also kept in UTF-8. And each value is an object, or several.
    """
    data = bytes(raw)
    if any(start in data for start in _FOUR_BYTES_WIDE):
        per_byte = 11
    else:
        per_byte = 3 if data.isascii() and b"\\u" not in data else 7
    return 2000 + per_byte * len(data) + 250 * count_values(data)
