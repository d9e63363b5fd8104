"""Deletes users with all that they own, and whatever has been kept for long enough."""

from contextlib import suppress
from dataclasses import dataclass

from peewee import fn

from access.users import Users
from core.clock import DAY, now, start_of
from core.errors import NotFound
from engine.billing import reports
from engine.conversations.deleting import Deleter
from engine.conversations.reasoning import cached_reasoning_of
from engine.files.references import References
from engine.files.uploads import Uploads
from models.accounts import Assistant, User
from models.conversations import Conversation
from models.erasures import Erasures
from models.runs import TEMPORARY_MS, Excerpt, Run, RunStep
from models.tools import ToolSession
from settings import Settings
from storage.database import Database
from storage.event_streams import log_key


@dataclass
class Retention:
    _db: Database
    _users: Users
    _deleter: Deleter
    _uploads: Uploads
    _references: References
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

    def prune_temporary_runs(self) -> None:
        """Those of requests that store nothing, but must not be done twice if they are sent again.

        Such a run is durable, alone in an unlisted conversation, and no route shows it. Its content
        goes soon after its end. Its empty row stays longer, so that a late repeat is refused and
        not run. Any worker may do this.
        """
        due = Run.select(Run.id, Run.conversation_id).where(Run.kept_until <= now())
        while runs := self._db.all(due.limit(100)):
            for run in runs:
                with suppress(NotFound):  # another worker was first
                    self._prune_run(run)

    def _delete_anonymous(self, idle_since: int) -> None:
        recent = Conversation.select(Conversation.id).where(
            Conversation.user_id == User.id, Conversation.last_activity_at >= idle_since
        )
        idle = User.select().where(User.anonymous, User.created_at < idle_since, ~fn.EXISTS(recent))
        while batch := self._db.all(idle.limit(100)):
            for user in batch:
                self.delete_user(user)

    def _prune_run(self, seen: Run) -> None:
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
