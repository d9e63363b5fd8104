"""Thompson sampling over Beta arms whose evidence fades."""

import random
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from models.learning import Arm

Arms = Mapping[str, Arm]
Vote = tuple[str, float]  # a model, and a weight that is negative for a loss

# Each unit of new evidence fades all that came before, on every arm. An arm that is no longer
# tried drifts back to unknown, and so is tried again. Half is gone after about 140 votes.
FADE = 0.995
_DRAWS = 4000


def ranked(arms: Arms, names: Sequence[str], rng: random.Random) -> list[str]:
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


def chances(arms: Arms, names: Sequence[str]) -> dict[str, float]:
    """Each arm's chance of being the best, by simulation."""
    rng = random.Random(0)  # so that the same evidence shows the same figures
    firsts = Counter(ranked(arms, names, rng)[0] for _ in range(_DRAWS if names else 0))
    return {name: firsts[name] / _DRAWS for name in names}


def _draw(arm: Arm, rng: random.Random) -> float:
    return rng.betavariate(1 + arm.wins, 1 + arm.losses)


def _added(arm: Arm, weight: float, times: float) -> Arm:
    wins, losses = arm.wins + max(weight, 0) * times, arm.losses + max(-weight, 0) * times
    return Arm(round(max(wins, 0), 9), round(max(losses, 0), 9))
