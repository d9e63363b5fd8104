"""An upstream whose replies can be checked word by word, however often they are continued.

Word 7 of a reply is "7c界 " if its third call said it, so no two calls say the same thing.
"""

import random
import re
import threading
import time
from collections import defaultdict
from dataclasses import dataclass

from tests.support.script import Cut, Pause, frame, json_body

WORD = re.compile(r"(\d+)[a-z]界 ")
_WORD_SECONDS = 0.03


@dataclass(frozen=True)
class Fate:
    """What happens to one reply. It follows from the seed and the reply's number."""

    length: int
    refused: bool
    cut_at: int | None
    stop_at: int | None
    leave_after: int | None

    @classmethod
    def of(cls, seed, number):
        dice = random.Random(f"{seed} {number}")
        length = dice.randint(15, 45)

        def sometimes(chance):
            return dice.randrange(2, length - 2) if dice.random() < chance else None

        stop_at = sometimes(0.05)
        cut_at = None if stop_at else sometimes(0.1)
        return cls(length, dice.random() < 0.05, cut_at, stop_at, sometimes(0.2))


@dataclass
class Call:
    at: float
    request: object
    failed: bool = False  # by its own script
    closed_at: float | None = None

    def time_its_closing(self):
        self.request.peer_closed.wait()
        self.closed_at = time.monotonic()


class Speaker:
    def __init__(self, seed):
        self._seed = seed
        self.calls = defaultdict(list)

    def __call__(self, request):
        question, *rest = request.json["messages"]
        number = int(question["content"])
        calls, fate = self.calls[number], Fate.of(self._seed, number)
        calls.append(call := Call(time.monotonic(), request))
        if fate.refused and len(calls) == 1:
            call.failed = True
            return json_body({"error": {"message": "Busy"}}, 503)
        said = [word[0] for word in WORD.finditer(rest[0]["content"])] if rest else []
        dice = random.Random(f"{self._seed} {number} {len(calls)}")
        # Asked for the rest, it repeats a few words. Given a prefix, it may echo all of it.
        repeats = dice.choice((0, 1, 3, len(said)) if len(rest) == 2 else (0, len(said)))
        return self._steps(calls, fate, said, said[max(0, len(said) - repeats) :], dice)

    def _steps(self, calls, fate, said, repeated, dice):
        call, mark = calls[-1], chr(ord("a") + len(calls) - 1)
        was_cut = any(earlier.failed for earlier in calls[fate.refused :])
        yield from map(_delta, repeated)
        for index in range(len(said), fate.length):
            if index == fate.stop_at:
                threading.Thread(target=call.time_its_closing, daemon=True).start()
                yield Pause()
            if index == fate.cut_at and not was_cut:
                call.failed = True
                yield dice.choice(list(Cut))
            yield _delta(f"{index}{mark}界 ")
            time.sleep(_WORD_SECONDS)
        yield frame({"choices": [{"index": 0, "delta": {}, "finish_reason": "stop"}]})
        yield b"data: [DONE]\n\n"


def _delta(text):
    return frame({"choices": [{"index": 0, "delta": {"content": text}}]})
