"""python -m benchmarks.joins [--seed N] [--no-prefix]

Breaks forty replies of the real local model at seeded points, and prints each join to be read.
"""

import argparse
import json
import random
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tests.support.run_stream import RunStream
from tests.support.script import Cut
from tests.support.server import Server
from tests.support.storage import EmbeddedStorage
from tests.support.trial import TrialModel

_BREAKS = 40
_FORMS = (
    "Explain {} in a few sentences.",
    "Give a numbered list of facts about {}.",
    "Write a short story about {}.",
    "Write a letter to a friend about {}.",
    "Write a Python function that has to do with {}, and explain it.",
)
_TOPICS = (
    *("exercise", "the moon", "baking bread", "ancient Rome"),
    *("prime numbers", "the weather", "a train journey", "honey bees"),
)
_SHOWN_CHARACTERS = 60


class Relay:
    """Passes each call on to the model, and cuts a reply's first call after some tokens."""

    def __init__(self, trial: Any) -> None:
        self._trial = trial
        self.cut_after: int | None = None

    def __call__(self, request: Any) -> Iterator[object]:
        left, self.cut_after = self.cut_after, None
        with self._trial.client.post("/chat/completions", request.json, stream=True) as answer:
            for line in filter(None, answer.iter_lines()):
                choices = json.loads(line[6:])["choices"] if line.startswith(b"data: {") else []
                if left is not None and choices and choices[0]["delta"].get("content"):
                    if left == 0:
                        yield Cut.CLOSE
                    left -= 1
                yield line + b"\n\n"


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--no-prefix", action="store_true")
    options = parser.parse_args()
    dice, outcomes = random.Random(options.seed), Counter[str]()
    questions = [form.format(topic) for form in _FORMS for topic in _TOPICS]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        relay = Relay(stack.enter_context(TrialModel(folder / "model")))
        server = stack.enter_context(Server(folder / "server", EmbeddedStorage(folder / "data")))
        entry = {"modelConfig": {"prefill": False}} if options.no_prefix else {}
        model = server.catalogue.add(entry=entry).play(relay)
        while (done := outcomes.total()) < _BREAKS:
            relay.cut_after = dice.randint(3, 70)
            run = _ask(server.admin, model.name, questions[done])
            if seams := [a["seam"] for a in run["attempts"] if a["seam"] is not None]:
                outcomes[run["status"]] += 1  # or else the reply ended before the cut
                text, at = run["output_text"], seams[-1]
                before, after = text[:at][-_SHOWN_CHARACTERS:], text[at:][:_SHOWN_CHARACTERS]
                print(f"{done + 1:2} {run['status']:9} {len(seams)} {before + '‖' + after!r}")
    print(dict(outcomes))


def _ask(caller: Any, model: str, question: str) -> Any:
    body = {"model": model, "content": question, "stream": True, "maxTokens": 110}
    path = f"/v1/conversations/{caller.add_conversation()}/messages"
    stream = RunStream(caller.post(path, body, stream=True))
    return caller.read(f"/v1/runs/{stream.finish().headers['X-Run-Id']}")


main()
