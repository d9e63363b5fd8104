"""What happens in one run with tools. It follows from the seed and the run's number."""

import random
from dataclasses import dataclass

from tests.durability.chaos.speaker import Fate

# Two registrations of one server. Every tool of the second needs approval.
OPEN, GUARDED = "open", "guarded"
_TOOLS = [(OPEN, "read"), (OPEN, "put"), *[(OPEN, "write")] * 3, *[(GUARDED, "write")] * 2]
_STOP_EVENTS = ("content_delta", "tool_started", "tool_result", "approval_required")


@dataclass(frozen=True)
class PlannedCall:
    key: str  # its argument, which no other call has
    server: str
    tool: str
    seconds: float
    approve: bool
    answer_after: float
    second_answer: bool | None

    @classmethod
    def draw(cls, dice, key):
        # The slow ones make it likely that a worker is lost while a tool runs.
        seconds = 2.5 if dice.random() < 0.2 else round(dice.uniform(0, 0.3), 2)
        answer_after = 8 if dice.random() < 0.03 else dice.uniform(0, 1)  # 8 outlasts a lease
        answers = (dice.random() < 0.7, answer_after, dice.choice((None, None, True, False)))
        return cls(key, *dice.choice(_TOOLS), seconds, *answers)

    @property
    def is_safe(self):
        return self.tool != "write"

    @property
    def is_denied(self):
        return self.server == GUARDED and not self.approve


@dataclass(frozen=True)
class PlannedStep(Fate):
    """One reply of the model: its words, and then its calls, which are made in parallel."""

    calls: tuple[PlannedCall, ...]
    cut_in_call: int | None

    @classmethod
    def draw(cls, dice, calls):
        length = 0 if calls and dice.random() < 0.3 else dice.randint(5, 10)
        cut_at = dice.randrange(2, length - 2) if length and dice.random() < 0.05 else None
        cut_in_call = dice.randrange(len(calls)) if calls and dice.random() < 0.1 else None
        return cls(length, dice.random() < 0.03, cut_at, None, None, tuple(calls), cut_in_call)


@dataclass(frozen=True)
class Plan:
    steps: tuple[PlannedStep, ...]
    stop_on: str | None  # the first event of this name makes the client stop the run
    leave_after: int | None

    @classmethod
    def of(cls, seed, number):
        dice, steps = random.Random(f"{seed} {number} tools"), []
        calls = [PlannedCall.draw(dice, f"{number}.{n}") for n in range(dice.randint(3, 5))]
        while calls:
            together = dice.randint(1, 3)
            steps.append(PlannedStep.draw(dice, calls[:together]))
            del calls[:together]
        steps.append(PlannedStep.draw(dice, ()))
        stop_on = dice.choice(_STOP_EVENTS) if dice.random() < 0.1 else None
        return cls(tuple(steps), stop_on, dice.randint(1, 10) if dice.random() < 0.2 else None)

    @property
    def calls(self):
        return {call.key: call for step in self.steps for call in step.calls}
