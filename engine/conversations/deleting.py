"""Deletes a whole conversation, response, file or assistant. `erasing.py` finds its copies."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import peewee

from access import policy
from access.policy import CHANGE
from core.clock import now
from core.errors import NotFound
from core.json import Json
from engine.conversations.erasing import Eraser
from engine.files.references import References
from engine.files.stores import Stores
from engine.files.uploads import Uploads
from engine.runs.control import RunControl
from models.accounts import Assistant
from models.conversations import Conversation, MessageRow
from models.files import FileBlob, FileUse, StoredFile, VectorStore, VectorStoreFile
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
    _stores: Stores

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

    def delete_assistant(self, assistant: Assistant) -> None:
        """With its conversations, and the files that were uploaded only for it."""
        # Archived first, so that it gets no new conversation, and deleted last, so that a
        # deletion which fails half way can be repeated.
        self._db.change(assistant, archived_at=now())
        its_own = Conversation.assistant_id == assistant.id
        self.delete_conversations(its_own)
        for store in self._stores_only_for(assistant):
            self._delete_with_uploads(store)
        with self._eraser.erasing():
            self._db.run(Assistant.delete().where(Assistant.id == assistant.id))
        self.delete_conversations(its_own)  # those begun meanwhile

    def _erase(self, locked: Conversation) -> None:
        runs = Run.select(Run.id).where(Run.conversation_id == locked.id, Run.steps > 0)
        if run_ids := [run.id for run in self._db.all(runs)]:
            self._db.run(RunStep.delete().where(RunStep.run_id.in_(run_ids)))
        self._references.release_all(locked)
        self._db.run(ToolSession.ending(ToolSession.conversation_id == locked.id))
        for table in _CHILD_TABLES:
            self._db.run(table.delete().where(table.conversation_id == locked.id))
        self._db.run(Conversation.delete().where(Conversation.id == locked.id))

    def _stores_only_for(self, assistant: Assistant) -> list[VectorStore]:
        """Those that were made for it, and that no other assistant has come to use."""
        others = Assistant.select(Assistant.vector_store_ids).where(
            Assistant.user_id == assistant.user_id, Assistant.id != assistant.id
        )
        shared = {one for other in self._db.all(others) for one in other.vector_store_ids or ()}
        return [
            store
            for store in self._db.all(policy.stores_of(assistant))
            if _is_marked(store.metadata, assistant_id=assistant.id) and store.id not in shared
        ]

    def _delete_with_uploads(self, store: VectorStore) -> None:
        """It stays if its user has put a file of their own in it."""
        rows = self._db.all(VectorStoreFile.select().where(VectorStoreFile.store_id == store.id))
        is_in_it = StoredFile.id == VectorStoreFile.file_id
        files = policy.files_made_with(store).join(VectorStoreFile, on=is_in_it)
        by_id = {f.id: f for f in self._db.all(files.where(VectorStoreFile.store_id == store.id))}
        uploaded = [row for row in rows if _is_marked(row.attributes) and row.file_id in by_id]
        for row in uploaded:
            is_used = partial(self._is_used_elsewhere, row)
            self.delete_file(by_id[row.file_id], unless=is_used)
        if len(uploaded) == len(rows):
            self._stores.delete(store)

    def _is_used_elsewhere(self, row: VectorStoreFile) -> bool:
        stores = VectorStoreFile.stores_with(self._db, VectorStoreFile.file_id == row.file_id)
        attached = FileUse.select().where(FileUse.target_id == row.file_id)
        return bool(set(stores) - {row.store_id} or self._db.one(attached))


def _is_marked(values: Json | None, **more: str) -> bool:
    """The console marks the store that it makes for an assistant, and each file that it adds."""
    return ({"created_by": "console"} | more).items() <= (values or {}).items()
