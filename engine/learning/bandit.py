"""`auto`: picks among a project's candidate models, and learns from ratings and failures.

It uses Thompson sampling, over Beta arms whose evidence fades.
"""

import random
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from core.errors import Invalid, NotFound
from core.reply import Reply
from engine.catalogue.cooldowns import Cooldowns
from engine.catalogue.lookup import Catalogue
from engine.catalogue.routes import LogicalModel
from models.learning import Arm, Routing
from models.runs import Run, RunInfo
from storage.database import Database
from storage.failures import DatabaseFailure

AUTO = "auto"
WEAK = 0.25  # a retry or a failure is weaker evidence than a rating
_RATINGS = {"up": 1.0, "down": -1.0}
# Each unit of new evidence fades all that came before, on every arm. An arm that is no longer
# tried drifts back to unknown, and so is tried again. Half is gone after about 140 votes.
FADE = 0.995
_DRAWS = 4000

Arms = Mapping[str, Arm]
Vote = tuple[str, float]  # a model, and a weight that is negative for a loss
ModelFilter = Callable[[LogicalModel], bool]


@dataclass
class Bandit:
    _db: Database
    _catalogue: Catalogue
    _cooldowns: Cooldowns
    _rng: random.Random = field(default_factory=random.Random)

    def configure(self, project_id: str, **values: Any) -> Routing:
        self._db.run(Routing.insert(Routing(project_id=project_id).columns()).on_conflict_ignore())
        return self._db.change(Routing.of(self._db, project_id), **values)

    def pick(self, project_id: str | None, is_allowed: ModelFilter) -> LogicalModel:
        routing = Routing.of(self._db, project_id)
        if models := self.ranked(routing, is_allowed):
            return models[0]
        lack = "none of them is available" if routing.candidates else "there are none"
        message = f"The model 'auto' picks among a project's candidate_logical_models, and {lack}."
        raise Invalid(message, code="no_candidates", field="model")

    def ranked(self, routing: Routing, is_allowed: ModelFilter) -> list[LogicalModel]:
        """The usable candidates, by one draw each. Failing ones count only if all are failing."""
        names = by_draw(routing.arms, routing.candidates, self._rng)
        models = [self._catalogue.find(name) for name in names]
        usable = [model for model in models if model.routes and is_allowed(model)]
        return [model for model in usable if self._cooldowns.is_available(model)] or usable

    def learn(self, project_id: str | None, votes: Sequence[Vote]) -> None:
        with self._db.transaction():
            self._learn(Routing.of(self._db, project_id, lock=True), votes)

    def rate(self, run: Run, rating: str | None) -> None:
        """A run has one rating: a new one replaces the last."""
        with self._db.transaction():
            rated = self._db.locked(Run.summaries().where(Run.id == run.id))
            if rated is None:
                raise NotFound("Run not found")
            if rated.rating == rating:
                return
            routing = Routing.of(self._db, run.project_id, lock=True)
            if rated.rating and rated.rating_clock is not None:
                vote, age = (run.model, _RATINGS[rated.rating]), routing.clock - rated.rating_clock
                self._db.change(routing, arms=unlearned(routing.arms, vote, age))
            counted = rating and self._learn(routing, [(run.model, _RATINGS[rating])])
            self._db.change(rated, rating=rating, rating_clock=routing.clock if counted else None)

    def note_failure(self, info: RunInfo, reply: Reply) -> None:
        """Count it against the model, if the provider was to blame."""
        failure = reply.ended and reply.ended.failure
        if failure and failure.code.startswith("provider_") and failure.status != 400:
            self.penalize(info.owner.project_id, info.model)

    def penalize(self, project_id: str | None, model: str) -> None:
        """Weak evidence against a model. It is dropped if the database is down."""
        with suppress(DatabaseFailure):
            if project_id:
                self.learn(project_id, [(model, -WEAK)])

    def _learn(self, locked: Routing, votes: Sequence[Vote]) -> bool:
        votes = [vote for vote in votes if vote[0] in locked.candidates]
        if votes:
            clock = locked.clock + sum(abs(weight) for _, weight in votes)
            self._db.change(locked, arms=learned(locked.arms, votes), clock=clock)
        return bool(votes)


def by_draw(arms: Arms, names: Sequence[str], rng: random.Random) -> list[str]:
    """The names by one draw from each arm's belief, best first."""
    return sorted(names, key=lambda name: -_draw(arms.get(name, Arm()), rng))


def learned(arms: Arms, votes: Iterable[Vote]) -> dict[str, Arm]:
    result = dict(arms)
    for name, weight in votes:
        fade = FADE ** abs(weight)
        result = {other: Arm(arm.wins * fade, arm.losses * fade) for other, arm in result.items()}
        result[name] = _added(result.get(name, Arm()), weight, 1)
    return result


def unlearned(arms: Arms, vote: Vote, age: float) -> dict[str, Arm]:
    """The arms without what remains of a vote after `age` units of later evidence."""
    name, weight = vote
    return {**arms, name: _added(arms.get(name, Arm()), weight, -(FADE**age))}


def chances_of(arms: Arms, names: Sequence[str]) -> dict[str, float]:
    """Each arm's chance of being the best, by simulation."""
    rng = random.Random(0)  # so that the same evidence shows the same figures
    firsts = Counter(by_draw(arms, names, rng)[0] for _ in range(_DRAWS if names else 0))
    return {name: firsts[name] / _DRAWS for name in names}


def _draw(arm: Arm, rng: random.Random) -> float:
    return rng.betavariate(1 + arm.wins, 1 + arm.losses)


def _added(arm: Arm, weight: float, times: float) -> Arm:
    wins, losses = arm.wins + max(weight, 0) * times, arm.losses + max(-weight, 0) * times
    return Arm(round(max(wins, 0), 9), round(max(losses, 0), 9))
