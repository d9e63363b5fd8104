"""Runs of requests that store nothing, but must not be done twice if they are sent again.

Such a run is durable, alone in an unlisted conversation, and no route shows it. Its content goes
soon after its end. Its empty row stays longer, so that a late repeat is refused and not run.
"""

from contextlib import suppress
from dataclasses import dataclass

from core.clock import DAY, now
from core.errors import NotFound
from engine.conversations.deleting import Deleter
from engine.files.references import References
from models.conversations import Conversation
from models.erasures import Erasures
from models.runs import TEMPORARY_MS, Excerpt, Run, RunStep
from storage.database import Database
from storage.event_streams import log_key

_BATCH = 100


@dataclass
class TemporaryRuns:
    _db: Database
    _deleter: Deleter
    _references: References
    _erasures: Erasures

    def prune(self) -> None:
        """Any worker may do this."""
        due = Run.select(Run.id, Run.conversation_id).where(Run.kept_until <= now())
        while runs := self._db.all(due.limit(_BATCH)):
            for run in runs:
                with suppress(NotFound):  # another worker was first
                    self._prune(run)

    def _prune(self, seen: Run) -> None:
        with self._erasures.deleting() as keys:
            locked = Conversation.lock(self._db, seen.conversation_id)
            run = self._db.one(Run.select().where(Run.id == seen.id, Run.kept_until <= now()))
            if run and not run.is_emptied:
                keys += self._empty(locked, run)
        if run and run.is_emptied:
            self._deleter.delete_conversation(locked)

    def _empty(self, locked: Conversation, run: Run) -> list[str]:
        """Or else put that off. Returns the cache's keys that hold its content."""
        due = (run.updated_at if run.has_ended else now()) + TEMPORARY_MS
        this = Run.id == run.id
        if due > now():
            self._db.run(Run.update(kept_until=due).where(this))
            return []
        self._db.run(RunStep.delete().where(RunStep.run_id == run.id))
        self._db.run(Excerpt.delete().where(Excerpt.conversation_id == locked.id))
        self._references.release_all(locked)
        self._db.change(locked, metadata=None)
        empty = Run.update(stored_request="", events=None, preview=None, kept_until=now() + DAY)
        self._db.run(empty.where(this))
        return [log_key(run.id)]
