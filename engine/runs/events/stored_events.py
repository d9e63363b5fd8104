"""A step's events as the database stores them: for each delta of text, only its length.

With the text and the reasoning, which a turn's stored reply holds anyway, that replays exactly.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import cast

import msgspec
from msgspec.structs import replace

from core.events import (
    Ended,
    Event,
    Failure,
    NativeOutput,
    Paused,
    ReasoningDelta,
    Status,
    TextDelta,
)
from core.files import without_texts
from core.json import to_json
from core.messages import Message, Value
from core.pacing import paced
from core.reply import Reply
from models.files import Passage
from models.runs import Run, RunState, RunStep
from storage.database import Database


class Packed(Value, frozen=True):
    items: list[int | Event]  # a length of text, a negated length of reasoning, or any other event
    text: str = ""
    reasoning: str = ""

    @classmethod
    def decode(cls, data: str | None) -> "Packed":
        """Damaged ones are left out, so that the run can still be shown and stopped."""
        try:
            return _DECODER.decode(data) if data else cls([])
        except msgspec.DecodeError:
            return cls([])

    def events(self, message: Message | None = None) -> Iterator[Event]:
        """`message` is the stored reply, if the content was left to that."""
        source = message if message and not (self.text or self.reasoning) else self
        text, reasoning = source.text, source.reasoning
        text_end = reasoning_end = 0
        for item in paced(self.items):
            if not isinstance(item, int):
                yield item
                if isinstance(item, TextDelta) and item.choice == 0:
                    text_end += len(item.text)
            elif item > 0:
                yield TextDelta(text[text_end : (text_end := text_end + item)])
            else:
                start, reasoning_end = reasoning_end, reasoning_end - item
                yield ReasoningDelta(reasoning[start:reasoning_end])


_DECODER = msgspec.json.Decoder(Packed)


def encode(events: Sequence[Event], *, with_content: bool = True) -> str:
    """Leave the content out when a stored message holds it."""
    packed = Packed(list(map(_item, paced(events))))
    if with_content:
        packed = Packed(packed.items, _joined(events, TextDelta), _joined(events, ReasoningDelta))
    return to_json(packed)


def replay(db: Database, run: Run) -> list[Event]:
    """The run's events as the database has them: all, or those up to its last checkpoint."""
    events = [*chain(*stored_steps(db, run)), *last_step(db, run)]
    if run.has_ended and not (events and isinstance(events[-1], Ended)):
        # They were erased, or are damaged. Without an end, a reader would wait for ever.
        failure = Failure(500, run.error_code or "internal_error", "The run failed.")
        status = cast(Status, run.status)
        events.append(Ended(status, run.updated_at, failure if status == "failed" else None))
    return [
        replace(e, part=Passage.cited(db, e.part)) if isinstance(e, NativeOutput) else e
        for e in paced(events)
    ]


def output(db: Database, run: Run) -> Message:
    return Reply(replay(db, run)).message


def stored_steps(db: Database, run: Run) -> list[list[Event]]:
    if not run.steps:
        return []
    steps = RunStep.select().where(RunStep.run_id == run.id, RunStep.number < run.steps)
    return [list(Packed.decode(s.events).events()) for s in db.all(steps.order_by(RunStep.number))]


def passed_pauses(db: Database, run: Run) -> int:
    """How often the run has asked for approval, and gone on."""
    pauses = sum(isinstance(event, Paused) for event in chain(*stored_steps(db, run)))
    return pauses - (run.state is RunState.WAITING)


def last_step(db: Database, run: Run) -> list[Event]:
    return list(Packed.decode(run.events).events(None if run.steps else run.stored_reply(db)))


def _item(event: Event) -> int | Event:
    if isinstance(event, TextDelta) and event.text and not (event.choice or event.logprobs):
        return len(event.text)
    if isinstance(event, ReasoningDelta) and not event.choice:
        return -len(event.text)
    return (
        replace(event, part=without_texts(event.part)) if isinstance(event, NativeOutput) else event
    )


def _joined(events: Sequence[Event], kind: type[TextDelta | ReasoningDelta]) -> str:
    return "".join(
        event.text for event in paced(events) if isinstance(event, kind) and not event.choice
    )
