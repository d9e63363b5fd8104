"""Deleting a whole conversation, response or file. `erasing.py` finds the copies of it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import peewee

from access import policy
from access.policy import CHANGE
from core.errors import NotFound
from engine.conversations.erasing import Eraser
from engine.files.references import References
from engine.files.uploads import Uploads
from engine.runs.control import RunControl
from models.conversations import Conversation, MessageRow
from models.files import FileBlob, StoredFile
from models.history import cache_key
from models.learning import Eval, Memory
from models.runs import Excerpt, Run, RunStep
from models.tools import Approval, ToolSession
from storage.database import Database
from storage.event_streams import log_key

_CHILD_TABLES: tuple[Any, ...] = (MessageRow, Run, Excerpt, Eval, Memory, Approval)


@dataclass
class Deleter:
    _db: Database
    _control: RunControl
    _eraser: Eraser
    _references: References
    _uploads: Uploads

    def delete_conversation(self, conversation: Conversation) -> None:
        self._control.stop_and_wait(conversation.owner, Run.conversation_id == conversation.id)
        of_it = Run.select(Run.id).where(Run.conversation_id == conversation.id)
        with self._eraser.erasing() as erasing:
            locked = Conversation.lock(self._db, conversation.id)
            erasing.keys += [cache_key(locked.id), *(log_key(r.id) for r in self._db.all(of_it))]
            self._eraser.erase_copies_of(erasing, locked)
            self._erase(locked)

    def delete_response(self, run: Run) -> None:
        """An unlisted conversation goes with its last run."""
        self._control.stop_and_wait(run.owner, Run.id == run.id)
        with self._eraser.erasing() as erasing:
            locked = Conversation.lock(self._db, run.conversation_id)
            # Read again, as it may have ended, or lost a part of its input, meanwhile.
            run = policy.find(self._db, run.owner, CHANGE, Run, run.id)
            self._eraser.erase_response(erasing, locked, run)
            others = Run.select(Run.id).where(Run.conversation_id == locked.id)
            if not locked.listed and self._db.one(others) is None:
                self._erase(locked)

    def delete_conversations(self, which: peewee.Expression) -> None:
        while batch := self._db.all(Conversation.select().where(which).limit(100)):
            for conversation in batch:
                with suppress(NotFound):  # deleted by someone else meanwhile
                    self.delete_conversation(conversation)

    def delete_file(self, file: StoredFile, unless: Callable[[], bool] = lambda: False) -> None:
        """`unless` is asked while nothing can come to refer to the file."""
        with self._eraser.erasing() as erasing:
            FileBlob.lock(self._db, file.blob_id)
            if not unless():
                self._eraser.note_file(erasing, file)
                self._uploads.erase(file)

    def _erase(self, locked: Conversation) -> None:
        runs = Run.select(Run.id).where(Run.conversation_id == locked.id, Run.steps > 0)
        if run_ids := [run.id for run in self._db.all(runs)]:
            self._db.run(RunStep.delete().where(RunStep.run_id.in_(run_ids)))
        self._references.release_all(locked)
        self._db.run(ToolSession.ending(ToolSession.conversation_id == locked.id))
        for table in _CHILD_TABLES:
            self._db.run(table.delete().where(table.conversation_id == locked.id))
        self._db.run(Conversation.delete().where(Conversation.id == locked.id))
