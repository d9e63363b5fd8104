"""Deletes users with all that they own, and what the retention settings no longer keep."""

from dataclasses import dataclass

from peewee import fn

from access.users import Users
from core.clock import DAY, now, start_of
from engine.billing import reports
from engine.conversations.deleting import Deleter
from engine.conversations.reasoning import cached_reasoning_of
from engine.files.uploads import Uploads
from models.accounts import User
from models.assistants import Assistant
from models.conversations import Conversation
from models.erasures import Erasures
from models.tools import ToolSession
from settings import Settings
from storage.database import Database


@dataclass
class Retention:
    _db: Database
    _users: Users
    _deleter: Deleter
    _uploads: Uploads
    _erasures: Erasures
    _settings: Settings

    def delete_user(self, user: User) -> None:
        """Disabled first and deleted last, so that a deletion which fails can be repeated."""
        self._users.update(user, active=False)
        self._deleter.delete_conversations(Conversation.user_id == user.id)
        self._db.run(Assistant.delete().where(Assistant.user_id == user.id))
        self._uploads.delete_all_of(user.id)
        with self._erasures.deleting() as keys:
            # Erasing by a pattern scans every key, and anonymous users have no cached reasoning.
            if not user.anonymous:
                keys.append(cached_reasoning_of(user.id))
            self._users.delete(user)
            self._db.run(ToolSession.ending(ToolSession.user_id == user.id))

    def prune(self) -> None:
        if days := self._settings.anonymous_retention_days:
            self._delete_anonymous(now() - days * DAY)
        if days := self._settings.ledger_retention_days:
            # Budgets add up this month's charges, so those stay.
            reports.prune(self._db, min(start_of("day", now(), -days), start_of("month", now())))

    def _delete_anonymous(self, idle_since: int) -> None:
        recent = Conversation.select(Conversation.id).where(
            Conversation.user_id == User.id, Conversation.last_activity_at >= idle_since
        )
        idle = User.select().where(User.anonymous, User.created_at < idle_since, ~fn.EXISTS(recent))
        while batch := self._db.all(idle.limit(100)):
            for user in batch:
                self.delete_user(user)
