"""The one place that saves a reply."""

from collections.abc import Callable, Iterator, Sequence

import gevent

from core.errors import Conflict, NotFound, TooLarge
from core.events import Attempt, Ended, Event, Failure, TextDelta
from core.json import Json
from core.logs import log
from core.reply import Reply
from engine.conversations.turns import Turns, TurnVersion
from engine.runs import trace
from engine.runs.ledger import Ledger, charges
from engine.runs.run import RunInfo
from models.conversations import Conversation
from models.runs import Run
from storage.database import Database, DatabaseDown

# Acts on a finished run inside the transaction that saves it, so that it happens exactly once.
Effect = Callable[[Conversation, RunInfo, Reply], None]

_PREVIEW_CHARACTERS = 200
_RETRY_SECONDS = 0.5


class Fenced(Exception):
    """The run is no longer this worker's to save."""


class Deleted(Fenced):
    pass


class Saver:
    def __init__(self, db: Database, turns: Turns, ledger: Ledger) -> None:
        self._db = db
        self._turns = turns
        self._ledger = ledger
        self.effects: list[Effect] = []

    def save(
        self,
        info: RunInfo,
        epoch: int,
        place: TurnVersion | None,
        events: Sequence[Event],
        ended: Ended,
    ) -> tuple[Conversation, Reply]:
        """Waits for as long as the database is away. Returns the reply that was stored."""
        for attempt in _smaller_versions(events, ended):
            try:
                return self._save_with_retry(info, epoch, place, attempt)
            except TooLarge:
                log.warning("reply is too large to store as it is")
            except NotFound:
                self._ledger.write_soon(charges(info, Reply(events).attempts, ended.status))
                raise Deleted from None
        raise TooLarge("The reply cannot be stored.")

    def _save_with_retry(
        self, info: RunInfo, epoch: int, place: TurnVersion | None, events: list[Event]
    ) -> tuple[Conversation, Reply]:
        while True:
            try:
                return self._save(info, epoch, place, events)
            except DatabaseDown:
                log.warning("reply waits for the database")
                gevent.sleep(_RETRY_SECONDS)

    def _save(
        self, info: RunInfo, epoch: int, place: TurnVersion | None, events: list[Event]
    ) -> tuple[Conversation, Reply]:
        reply = Reply(events)
        ended, message = reply.ended, reply.message
        assert ended and info.conversation_id
        try:
            with self._db.transaction():
                locked = Conversation.lock(self._db, info.conversation_id)
                row = None
                if place and (message.parts or not ended.failure):
                    row = self._turns.add_reply(locked, place, info.id, info.model, reply, ended)
                closing = outcome(info, reply) | {
                    "worker": None,
                    "reply_id": row and row.id,
                    "trace": trace.encode(events, with_content=row is None),
                }
                if not self._db.run(Run.update_if_owned(info.id, epoch, **closing)):
                    Run.find(self._db, info.owner, info.id)  # raises if it was deleted
                    raise Conflict("The run has another owner.")
                self._ledger.write(charges(info, reply.attempts, ended.status))
                self._take_effect(locked, info, reply)
        except Conflict:
            # Also after a commit whose answer was lost. Followers then read what it stored.
            raise Fenced from None
        return locked, reply

    def _take_effect(self, locked: Conversation, info: RunInfo, reply: Reply) -> None:
        try:
            for effect in self.effects:
                effect(locked, info, reply)
        except DatabaseDown:
            raise
        except Exception:  # the run is saved all the same, or it would be taken over without end
            log.exception("run's result could not be applied")


def _smaller_versions(events: Sequence[Event], ended: Ended) -> Iterator[list[Event]]:
    """What to store, for a database that finds each too large. The text is the last to go."""
    yield [*events, ended]
    yield [*(TextDelta(e.text, e.choice) if isinstance(e, TextDelta) else e for e in events), ended]
    failure = Failure.of(TooLarge("The reply is too large to store."))
    yield [*(e for e in events if isinstance(e, Attempt)), Ended("failed", ended.at, failure)]


def outcome(info: RunInfo, reply: Reply) -> Json:
    """The columns that sum up a run."""
    if reply.ended is None:
        return {"status": "running"}
    return {
        "status": reply.ended.status,
        "preview": reply.message.text[:_PREVIEW_CHARACTERS],
        "error_code": reply.ended.failure and reply.ended.failure.code,
        "latency_ms": min(max(0, reply.ended.at - info.created_at), 2**31 - 1),
        "updated_at": reply.ended.at,
    }
