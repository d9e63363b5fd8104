"""What an entry has learned from its vendor's refusals, as its row holds it."""

from collections.abc import Iterable

import msgspec

from core.clock import now
from core.json import Json
from core.messages import Value
from core.periods import DAY
from models.catalogue import Entry
from providers.catalogue.facts import Facts

_KEPT_MS = 7 * DAY  # after which the vendor is asked again
_MAX_KEPT = 20


class Adaptation(Value, frozen=True):
    facts: Facts
    learned_at: int

    @property
    def expires_at(self) -> int:
        return self.learned_at + _KEPT_MS


def adaptations_of(entry: Entry) -> list[Adaptation]:
    """Those that still hold, oldest first."""
    found = msgspec.convert(entry.adaptations or [], list[Adaptation])
    return [adaptation for adaptation in found if adaptation.expires_at > now()]


def with_added(entry: Entry, learned: Iterable[Facts]) -> list[Json]:
    new = [Adaptation(facts, now()) for facts in learned]
    old = [one for one in adaptations_of(entry) if all(one.facts != n.facts for n in new)]
    stored: list[Json] = msgspec.to_builtins([*old, *new][-_MAX_KEPT:])
    return stored
