"""Projects and their API keys. A key is stored only as its digest."""

import secrets
from dataclasses import dataclass
from typing import Any

from access import policy
from access.credentials import KEY_PREFIX, Credentials
from core.ids import digest
from models.accounts import Project, User
from storage.database import Database


@dataclass(frozen=True)
class IssuedKey:
    project: Project
    api_key: str


class Projects:
    def __init__(self, db: Database, credentials: Credentials) -> None:
        self._db = db
        self._credentials = credentials

    def create(self, user: User, **values: Any) -> IssuedKey:
        policy.check_may_make_key(user, values.get("admin", False))
        key, columns = _new_key()
        return IssuedKey(self._db.insert(Project(user_id=user.id, **values, **columns)), key)

    def update(self, user: User, project: Project, **values: Any) -> Project:
        policy.check_may_make_key(user, values.get("admin", False))
        return self._change(project, **values)

    def cap(self, project: Project, **limits: Any) -> Project:
        return self._change(project, **{f"cap_{name}": value for name, value in limits.items()})

    def rotate(self, project: Project) -> IssuedKey:
        key, columns = _new_key()
        return IssuedKey(self._change(project, **columns), key)

    def revoke(self, project: Project) -> None:
        self._change(project, key_digest=None)

    def _change(self, project: Project, **values: Any) -> Project:
        self._db.change(project, **values)
        self._credentials.changed()
        return project


def _new_key() -> tuple[str, dict[str, str]]:
    key = KEY_PREFIX + secrets.token_hex(24)
    return key, {"key_digest": digest(key), "key_hint": f"{KEY_PREFIX}…{key[-4:]}"}
