"""A worker's indexes, while their stores change."""

import gevent
from gevent.event import Event

from engine.files.ranking import Index
from engine.files.search import Search


class SlowSearch(Search):
    """Each build gives its own number, once it is released."""

    def __init__(self):
        super().__init__(None, None, None, cache_bytes=2**30)
        self.builds, self.released = 0, Event()

    def _build(self, which, model_key):
        number = self.builds = self.builds + 1
        self.released.wait()
        return number, model_key

    def begin(self, version, model_key=None):
        waiting = gevent.spawn(
            lambda: self._ready("store", self._cached("store", None, model_key, [version]))
        )
        gevent.idle()
        return waiting


def test_searches_of_a_changing_store_share_one_later_build():
    search = SlowSearch()
    waiting = [search.begin(version) for version in "aabcd"]
    assert search.builds == 1

    search.released.set()

    assert [one.get(timeout=5)[0] for one in waiting] == [1, 1, 2, 2, 2]


def test_a_search_never_shares_another_models_build():
    search = SlowSearch()
    waiting = [search.begin(*wanted) for wanted in (("a", "old"), ("b", "old"), ("b", "new"))]

    search.released.set()

    assert [one.get(timeout=5)[1] for one in waiting] == ["old", "old", "new"]


def test_the_least_recently_used_indexes_go_and_one_too_large_stays_alone(monkeypatch):
    monkeypatch.setattr(Index, "nbytes", property(lambda index: index._keys[0] * 2**20))
    search, built = Search(None, None, None, cache_bytes=10 * 2**20), []

    def build(megabytes, _):
        built.append(megabytes)
        return Index([megabytes], [0], None, None)

    search._build = build
    for megabytes in (3, 4, 3, 5, 3, 4, 20, 20, 4):
        search._ready(megabytes, search._cached(megabytes, megabytes, None, []))

    assert built == [3, 4, 5, 4, 20, 4]
