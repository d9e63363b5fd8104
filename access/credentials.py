"""Resolves a token or an API key to its caller, and ends its open responses once it is revoked."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import peewee

from access import tokens
from access.caller import Caller
from access.external_identity import ExternalIdentity
from core.clock import now
from core.errors import RejoinderError, Unauthenticated
from core.ids import digest
from core.pacing import paced
from models.accounts import Login, Project, RevokedToken, User
from storage.bus import Bus
from storage.cache import QueryCache
from storage.database import Database

KEY_PREFIX = "rj-"
CHECK_SECONDS = 1
_BATCH = 500


@dataclass(eq=False)
class Watch:
    """A response that is still open."""

    caller: Caller
    end: Callable[[RejoinderError], object]
    since: float = field(default_factory=time.monotonic)


class Credentials:
    def __init__(self, db: Database, bus: Bus, external: ExternalIdentity) -> None:
        self._db = db
        self.external = external
        self._cache = QueryCache[Caller](bus, "credentials")
        self.watches: set[Watch] = set()

    def resolve(self, credential: str) -> Caller:
        load = self._by_key if credential.startswith(KEY_PREFIX) else self._by_token
        caller = self._cache.get(credential, lambda: load(credential))
        if caller.project and caller.project.status == "expired":
            raise Unauthenticated("The API key has expired.", code="token_expired")
        return caller

    @property
    def changes(self) -> int:
        """It rises when this worker hears that a user, login or project has changed."""
        return self._cache.changes

    def changed(self) -> None:
        """Call after changing a user, login or project."""
        self._cache.changed()

    def for_login(self, login_id: str) -> Caller:
        query = User.select().join(Login, on=Login.user_id == User.id).where(Login.id == login_id)
        return Caller(self._active_user(query), login_id=login_id)

    def end_revoked(self) -> None:
        """A token that merely expires ends nothing: its holder can get a new one."""
        checked_before = time.monotonic() - CHECK_SECONDS
        watches = [watch for watch in self.watches if watch.since < checked_before]
        if not watches:
            return
        valid = self.are_valid([watch.caller for watch in watches])
        for watch, is_valid in zip(watches, valid, strict=True):
            if not is_valid:
                watch.end(tokens.refusal())

    def are_valid(self, callers: Sequence[Caller]) -> list[bool]:
        is_unexpired = Project.expires_at.is_null() | (Project.expires_at > now())
        users = self._found(User.id, (c.user.id for c in callers), User.active)
        keys = self._found(Project.key_digest, map(_key, callers), is_unexpired) | {None}
        logins = self._found(Login.id, (c.login_id for c in callers)) | {None}
        signed_out = self._found(RevokedToken.digest, map(_token, callers))
        return [
            caller.user.id in users
            and _token(caller) not in signed_out
            and _key(caller) in keys
            and caller.login_id in logins
            for caller in paced(callers)
        ]

    def _by_token(self, token: str) -> Caller:
        if self.external.issued(token):
            return self.external.caller(token)
        return self.for_login(tokens.read_login_id(token, "access"))

    def _by_key(self, key: str) -> Caller:
        project = self._db.one(Project.select().where(Project.key_digest == digest(key)))
        if project is None:
            raise tokens.refusal()
        return Caller(self._active_user(User.select().where(User.id == project.user_id)), project)

    def _active_user(self, query: "peewee.ModelSelect[User]") -> User:
        if user := self._db.one(query.where(User.active)):
            return user
        raise tokens.refusal()

    def _found(
        self, column: Any, values: Iterable[str | None], *conditions: Any
    ) -> set[str | None]:
        query = column.model.select(column).tuples()
        batches = map(column.in_, peewee.chunked(set(values) - {None}, _BATCH))
        return {row[0] for some in batches for row in self._db.all(query.where(some, *conditions))}


def _key(caller: Caller) -> str | None:
    return caller.project.key_digest if caller.project else None


def _token(caller: Caller) -> str | None:
    return caller.revocation.digest if caller.revocation else None
