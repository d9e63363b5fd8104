"""Simulates `auto` against simpler policies: `python -m benchmarks.bandit`.

Three models are liked 70%, 50% and 30% of the time, and every pick is rated. At pick 1,000 the best
and the worst change places.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass
from statistics import mean, median
from typing import Protocol

from engine.learning.bandit import by_draw, learned
from models.learning import Arm

NAMES = ("a", "b", "c")
BEFORE = dict(zip(NAMES, (0.7, 0.5, 0.3), strict=True))
AFTER = dict(zip(NAMES, (0.3, 0.5, 0.7), strict=True))
SWAP, PICKS, SEEDS = 1000, 2000, 100
_LEAD_WINDOW = 100


class Policy(Protocol):
    def pick(self, rng: random.Random) -> str: ...
    def learn(self, name: str, liked: bool) -> None: ...


class Thompson:
    def __init__(self) -> None:
        self._arms: dict[str, Arm] = {}

    def pick(self, rng: random.Random) -> str:
        return by_draw(self._arms, NAMES, rng)[0]

    def learn(self, name: str, liked: bool) -> None:
        self._arms = learned(self._arms, [(name, 1 if liked else -1)])


class EpsilonGreedy:
    def __init__(self, epsilon: float = 0.1) -> None:
        self._epsilon = epsilon
        self._counts = {name: [1, 2] for name in NAMES}

    def pick(self, rng: random.Random) -> str:
        shuffled = rng.sample(NAMES, len(NAMES))
        if rng.random() < self._epsilon:
            return shuffled[0]
        return max(shuffled, key=lambda name: self._counts[name][0] / self._counts[name][1])

    def learn(self, name: str, liked: bool) -> None:
        self._counts[name][0] += liked
        self._counts[name][1] += 1


@dataclass(frozen=True)
class Figures:
    best_share: float  # of picks 201 to 400
    leads_after: list[int]  # for each seed that got there, picks after the swap
    liked: float


def simulate(make: Callable[[], Policy]) -> Figures:
    histories = [_play(make(), random.Random(seed)) for seed in range(SEEDS)]
    return Figures(
        mean(picks[200:400].count("a") / 200 for picks, _ in histories),
        [lead for picks, _ in histories if (lead := _lead(picks)) is not None],
        mean(liked for _, liked in histories),
    )


def _play(policy: Policy, rng: random.Random) -> tuple[list[str], float]:
    picks, likes = [], 0
    for number in range(PICKS):
        picks.append(name := policy.pick(rng))
        liked = rng.random() < (BEFORE if number < SWAP else AFTER)[name]
        policy.learn(name, liked)
        likes += liked
    return picks, likes / PICKS


def _lead(picks: list[str]) -> int | None:
    """When the new best first has more than half of the last hundred picks."""
    for end in range(SWAP + _LEAD_WINDOW, PICKS + 1):
        if picks[end - _LEAD_WINDOW : end].count("c") > _LEAD_WINDOW / 2:
            return end - SWAP
    return None


def main() -> None:
    policies: dict[str, Callable[[], Policy]] = {
        "auto": Thompson,
        "epsilon-greedy": EpsilonGreedy,
        "uniform": lambda: EpsilonGreedy(1),
    }
    for name, make in policies.items():
        figures = simulate(make)
        leads = sorted(figures.leads_after) + [PICKS] * (SEEDS - len(figures.leads_after))
        print(
            f"{name:15} best {figures.best_share:.1%}  liked {figures.liked:.1%}  leads within 500:"
            f" {sum(lead <= 500 for lead in leads)}  median {median(leads):.0f}  worst {leads[-1]}"
        )


if __name__ == "__main__":
    main()
