"""A finished log in little space: for each piece of text, only its length.

With the text and the reasoning, which the stored reply holds anyway, it replays the log exactly.
"""

from collections.abc import Iterator, Sequence

import msgspec

from core.events import Attempt, Ended, Event, ReasoningDelta, TextDelta
from core.messages import Value
from models.conversations import MessageRow
from models.runs import Run
from storage.database import Database


class Trace(Value, frozen=True):
    items: list[int | Event]  # a length of text, a negated length of reasoning, or any other event
    text: str = ""
    reasoning: str = ""

    @classmethod
    def decode(cls, data: str | None) -> "Trace":
        return _DECODER.decode(data) if data else cls([])

    @property
    def attempts_and_ending(self) -> list[Attempt | Ended]:
        return [item for item in self.items if isinstance(item, Attempt | Ended)]

    def events(self, text: str, reasoning: str) -> Iterator[Event]:
        text_end = reasoning_end = 0
        for item in self.items:
            if not isinstance(item, int):
                yield item
                if isinstance(item, TextDelta) and item.choice == 0:
                    text_end += len(item.text)
            elif item > 0:
                yield TextDelta(text[text_end : (text_end := text_end + item)])
            else:
                yield ReasoningDelta(
                    reasoning[reasoning_end : (reasoning_end := reasoning_end - item)]
                )


_DECODER = msgspec.json.Decoder(Trace)


def encode(events: Sequence[Event], *, with_content: bool) -> str:
    """Leave the content out when a stored message holds it."""
    trace = Trace(list(map(_item, events)))
    if with_content:
        trace = Trace(trace.items, _joined(events, TextDelta), _joined(events, ReasoningDelta))
    return msgspec.json.encode(trace).decode()


def replay(db: Database, run: Run) -> list[Event]:
    """The run's events as the database has them: all, or those up to its last checkpoint."""
    trace = Trace.decode(run.trace)
    row = db.one(MessageRow.select().where(MessageRow.id == run.reply_id)) if run.reply_id else None
    source = row.message if row else trace
    return list(trace.events(source.text, source.reasoning))


def _item(event: Event) -> int | Event:
    if isinstance(event, TextDelta) and event.text and not (event.choice or event.logprobs):
        return len(event.text)
    if isinstance(event, ReasoningDelta) and not event.choice:
        return -len(event.text)
    return event


def _joined(events: Sequence[Event], kind: type[TextDelta | ReasoningDelta]) -> str:
    return "".join(event.text for event in events if isinstance(event, kind) and not event.choice)
