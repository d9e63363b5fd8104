"""Resolves a token or an API key to its caller."""

import peewee

from access import tokens
from access.caller import Caller
from access.external_identity import ExternalIdentity
from core.errors import Unauthenticated
from core.ids import digest
from models.accounts import Login, Project, User
from storage.bus import Bus
from storage.cache import QueryCache
from storage.database import Database

KEY_PREFIX = "rj-"


class Credentials:
    def __init__(self, db: Database, bus: Bus, external: ExternalIdentity) -> None:
        self._db = db
        self.external = external
        self._cache = QueryCache[Caller](bus, "credentials")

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
