"""Making, changing and removing users."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from access.passwords import hash_password
from core.errors import Conflict, Invalid
from core.ids import digest
from models.accounts import Login, Project, User
from models.counters import Counter
from models.learning import Routing
from storage.database import Database

_NOT_SET_YET = ""  # as a hash, it matches no password. None would mean an external identity.


def local_identity(email: str) -> str:
    return digest(email.strip().lower())


class Users:
    def __init__(self, db: Database, on_change: Callable[[], None]) -> None:
        self._db = db
        self._on_change = on_change  # so that no worker goes on with a cached caller

    def create(self, **values: Any) -> User:
        user = User(**_columns(values))
        user.name = user.name or values["email"].partition("@")[0]
        with self._changing():
            return self._db.insert(user)

    def create_anonymous(self) -> User:
        return self._db.insert(User(identity=secrets.token_hex(32), anonymous=True))

    def create_first_admin(self, email: str, password: str | None) -> None:
        """Made when there is no user. No password is made up, as a server could only log it."""
        if not self._db.one(User.select()):
            with suppress(Conflict):  # another worker was first
                self.create(email=email, password_hash=_NOT_SET_YET, admin=True)
        if password and (admin := self.awaiting_password(email)):
            hashed = hash_password(password)
            # Only the first of several workers sets it, and nobody's login ends.
            unset = (User.id == admin.id) & (User.password_hash == _NOT_SET_YET)
            with self._changing():
                self._db.run(User.update(password_hash=hashed).where(unset))

    def awaiting_password(self, email: str) -> User | None:
        """The first admin, for as long as they have no password."""
        named = User.select().where(User.identity == local_identity(email))
        return self._db.one(named.where(User.password_hash == _NOT_SET_YET))

    def update(self, user: User, **values: Any) -> User:
        if user.password_hash is None and values.keys() & {"email", "password"}:
            raise Invalid("This user has no local email and password to change.")
        columns = _columns(values)
        with self._changing():
            self._db.change(user, **columns)
            if "password" in values or values.get("active") is False:
                self._db.run(Login.delete().where(Login.user_id == user.id))
            self._require_an_admin(user)
        return user

    def delete(self, user: User) -> None:
        with self._changing():
            self._db.run(Login.delete().where(Login.user_id == user.id))
            projects = Project.select(Project.id).where(Project.user_id == user.id)
            self._db.run(Routing.delete().where(Routing.project_id.in_(projects)))
            self._db.run(Project.delete().where(Project.user_id == user.id))
            self._db.run(User.delete().where(User.id == user.id))
            self._require_an_admin(user)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        try:
            with self._db.transaction():
                self._db.run(Counter.increment("accounts"))
                self._db.after_commit(self._on_change)
                yield
        except Conflict:
            raise Conflict("A user with this email already exists.", field="email") from None

    def _require_an_admin(self, changed: User) -> None:
        if not self._db.one(User.select().where(User.admin, User.active)):
            raise Invalid(f"{changed.email} is the last admin. Make another admin first.")


def _columns(values: dict[str, Any]) -> dict[str, Any]:
    columns = dict(values)
    if "email" in values:
        columns |= {"email": values["email"].lower(), "identity": local_identity(values["email"])}
    if "password" in values:
        columns["password_hash"] = hash_password(columns.pop("password"))
    return columns
