"""Deleting an assistant, with its conversations and the files that were uploaded only for it."""

from dataclasses import dataclass
from functools import partial

from access import policy
from core.clock import now
from core.json import Json
from engine.conversations.deleting import Deleter
from engine.files.stores import Stores
from models.assistants import Assistant
from models.conversations import Conversation
from models.erasures import Erasures
from models.files import FileUse, StoredFile, VectorStore, VectorStoreFile
from storage.database import Database


@dataclass
class Assistants:
    _db: Database
    _deleter: Deleter
    _stores: Stores
    _erasures: Erasures

    def delete(self, assistant: Assistant) -> None:
        # Archived first, so that it gets no new conversation, and deleted last, so that a
        # deletion which fails half way can be repeated.
        self._db.change(assistant, archived_at=now())
        its_own = Conversation.assistant_id == assistant.id
        self._deleter.delete_conversations(its_own)
        for store in self._stores_only_for(assistant):
            self._delete_with_uploads(store)
        with self._erasures.deleting():
            self._db.run(Assistant.delete().where(Assistant.id == assistant.id))
        self._deleter.delete_conversations(its_own)  # those begun meanwhile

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
            self._deleter.delete_file(by_id[row.file_id], unless=is_used)
        if len(uploaded) == len(rows):
            self._stores.delete(store)

    def _is_used_elsewhere(self, row: VectorStoreFile) -> bool:
        stores = VectorStoreFile.stores_with(self._db, VectorStoreFile.file_id == row.file_id)
        attached = FileUse.select().where(FileUse.target_id == row.file_id)
        return bool(set(stores) - {row.store_id} or self._db.one(attached))


def _is_marked(values: Json | None, **more: str) -> bool:
    """The console marks the store that it makes for an assistant, and each file that it adds."""
    return ({"created_by": "console"} | more).items() <= (values or {}).items()
