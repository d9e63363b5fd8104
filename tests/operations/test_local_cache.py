"""The cache of embedded mode stays within its bound."""

import tracemalloc

from core.ids import digest, new_id
from storage import cache


def test_many_short_values_take_no_more_memory_than_the_bound(monkeypatch):
    monkeypatch.setattr(cache, "_MAX_LOCAL_BYTES", bound := 200_000)
    local, user_id = cache.LocalCache(), new_id()

    tracemalloc.start()
    for number in range(5000):
        key = f"response-input:{user_id}:{digest(str(number))}"
        local.put(key, new_id().encode(), 60)
    used, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    assert used < 1.5 * bound
    assert local.get([key]) != [None]
