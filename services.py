"""Builds the parts of one worker and hands each what it needs."""

import sys
from contextlib import suppress

import gevent

from access.credentials import Credentials
from access.logins import Logins
from access.projects import Projects
from access.users import Users
from engine import discovery
from engine.catalogue import Catalogue
from engine.catalogue_editor import CatalogueEditor
from engine.chores import Chores
from engine.cooldowns import Cooldowns
from engine.ledger import Ledger
from engine.runs import Runs
from models.catalogue import Provider
from models.database import Database, DatabaseDown, cannot_open
from models.redis_link import RedisLink
from models.shared import Shared
from models.shared_redis import RedisShared
from models.vault import Vault
from providers.client import Client
from settings import Settings


class Services:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.vault = Vault.open(settings)
        self.db = db = Database.open(settings)
        self.redis = RedisLink(settings.redis_url) if settings.redis_url else None
        self.shared = shared = RedisShared(self.redis) if self.redis else Shared()

        self.credentials = Credentials(db, shared)
        self.logins = Logins(db, shared, self.credentials)
        self.users = Users(db, self.credentials)
        self.projects = Projects(db, self.credentials)

        self.client = Client()
        self.catalogue = Catalogue(db, shared, self.vault)
        self.editor = CatalogueEditor(db, self.vault, self.catalogue)
        self.cooldowns = Cooldowns(settings.cooldown_seconds)
        self.ledger = Ledger(db)
        self.runs = Runs(self.client, self.cooldowns, shared, self.ledger)
        self._chores = Chores()
        self._draining: gevent.Greenlet[..., None] | None = None

    def migrate(self) -> list[str]:
        try:
            return self.db.migrate()
        except DatabaseDown as error:
            raise cannot_open(self.settings, error) from error

    def stock(self) -> None:
        """Give an empty catalogue the vendors whose keys are in the environment."""
        if not self.db.one(Provider.select()):
            discovery.stock(self.editor, self.client, self.settings.environment)

    def start(self) -> None:
        self.migrate()
        email = self.settings.admin_email
        if password := self.users.create_first_admin(email, self.settings.admin_password):
            print(f"First admin: {email}  password: {password}  (shown only now)", file=sys.stderr)
        self.stock()
        if isinstance(self.shared, RedisShared):
            self._chores.every(0.1, self.shared.listen)
        self._chores.every(0.5, self.ledger.flush)
        self._chores.every(1, self.db.close_idle)
        self._chores.every(30, self.shared.tidy)

    def drain(self) -> None:
        """Wind up the live runs. Every caller waits for the same drain."""
        if self._draining is None:
            self._draining = gevent.spawn(self.runs.drain, self.settings.drain_seconds)
        self._draining.join()

    def close(self) -> None:
        self.drain()
        self._chores.stop()
        with suppress(DatabaseDown):
            self.ledger.flush()
        self.db.close_idle(0)
