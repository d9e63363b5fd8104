"""Ends the responses that are still open when their credential is revoked."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import peewee

from access import tokens
from access.caller import Caller
from core.clock import now
from core.errors import RejoinderError
from core.pacing import paced
from models.accounts import Login, Project, RevokedToken, User
from storage.database import Database

CHECK_SECONDS = 1
_BATCH = 500


@dataclass(eq=False)
class Watch:
    caller: Caller
    end: Callable[[RejoinderError], object]
    since: float = field(default_factory=time.monotonic)


class Revocations:
    """A token that merely expires ends nothing: its holder can get a new one."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self.watches: set[Watch] = set()

    def check(self) -> None:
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
