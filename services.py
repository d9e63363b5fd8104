"""Builds the parts of one worker and hands each what it needs."""

import sys
from contextlib import suppress

import gevent

from access.credentials import Credentials
from access.limits import Limits
from access.logins import Logins
from access.outside import OutsideIdentity
from access.projects import Projects
from access.spending import Spending
from access.users import Users
from engine.catalogue import discovery
from engine.catalogue.cooldowns import Cooldowns
from engine.catalogue.editor import CatalogueEditor
from engine.catalogue.lookup import Catalogue
from engine.chat.contexts import Contexts
from engine.chat.conversations import Conversations
from engine.chat.planning import Planner
from engine.chat.responses import Responses
from engine.chat.starting import Chat
from engine.chat.tool_turns import ToolTurns
from engine.chat.turns import Turns
from engine.chores import Chores
from engine.generation.generator import Generator
from engine.learning.bandit import Bandit
from engine.learning.evals import Evals
from engine.learning.memories import Memories
from engine.learning.reflection import Reflector
from engine.learning.titles import Titles
from engine.runs.durable import DurableRuns
from engine.runs.inspection import Inspector
from engine.runs.journal import Journal
from engine.runs.launching import Launcher
from engine.runs.lease import RENEW_SECONDS, Lease
from engine.runs.ledger import Ledger
from engine.runs.light import LightRuns
from engine.runs.measuring import measure
from engine.runs.mirrors import Mirrors
from engine.runs.recipes import Recipes
from engine.runs.recovery import Recovery
from engine.runs.registry import Runs
from engine.runs.saving import Saver
from models.catalogue import Provider
from models.database import Database, DatabaseDown, cannot_open
from models.event_streams import EventStreams
from models.history import Histories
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

        self.credentials = Credentials(db, shared, OutsideIdentity(db, settings))
        self.logins = Logins(db, shared, self.credentials)
        self.users = Users(db, self.credentials)
        self.projects = Projects(db, self.credentials)

        self.client = Client()
        self.catalogue = Catalogue(db, shared, self.vault)
        self.editor = CatalogueEditor(db, self.vault, self.catalogue)
        self.cooldowns = Cooldowns(settings.cooldown_seconds)
        self.ledger = Ledger(db)
        self.limits = Limits(shared, settings, Spending(db))

        self.histories = histories = Histories(db, shared)
        self.turns = turns = Turns(db, histories)
        self.recipes = recipes = Recipes(db, histories)
        self.inspector = Inspector(db, self.catalogue, recipes)

        self.lease = lease = Lease(db)
        self.streams = streams = EventStreams(self.redis) if self.redis else None
        self.journal = Journal(streams, lease.worker_id, lease.is_held) if streams else None
        self.mirrors = Mirrors(db, streams)
        self.runs = runs = Runs(shared, settings.max_runs)
        saver = Saver(db, turns, self.ledger)
        self.durable = DurableRuns(db, runs, saver, self.mirrors, self.journal, lease.worker_id)
        generator = Generator(self.client, self.cooldowns)
        tool_turns = ToolTurns(shared)
        self.light = light = LightRuns(runs, generator, self.ledger, tool_turns)
        launcher = Launcher(db, self.durable, recipes, generator)
        self.bandit = bandit = Bandit(db, self.catalogue, self.cooldowns)
        self.memories = Memories(db)
        reflect_every = settings.reflect_every if settings.reflection_model else None
        planner = Planner(
            db, self.catalogue, bandit, Contexts(histories, self.memories, reflect_every)
        )
        self.chat = Chat(db, planner, runs, light, self.durable, launcher, turns, recipes, bandit)
        self.evals = Evals(db, self.catalogue, bandit, runs, launcher, recipes, histories, turns)
        runs.observers += [measure, bandit.note_failure]
        errands: list[Titles | Reflector] = [
            Titles(db, self.catalogue, launcher, histories, settings.title_model)
        ]
        if settings.reflection_model:
            reflecting = (self.memories, settings.reflection_model, settings.reflect_every)
            errands.append(Reflector(db, self.catalogue, launcher, histories, *reflecting))
        self.durable.afterwards += [errand.start_if_due for errand in errands]
        saver.effects += [errand.apply for errand in errands]
        self.recovery = Recovery(
            db, lease, runs, self.durable, streams, self.catalogue, recipes, generator
        )
        self.conversations = Conversations(db, histories, runs, streams)
        self.responses = Responses(db, recipes, self.conversations, tool_turns)
        saver.effects.append(self.responses.mark_tool_turn)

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
        self.lease.renew()
        self._chores.every(RENEW_SECONDS, self.lease.renew)
        self._chores.every(600, self.lease.forget_the_dead)
        self._chores.every(0.5, self.recovery.sweep)
        if isinstance(self.shared, RedisShared):
            self._chores.every(0.1, self.shared.listen)
        if self.redis:
            self._chores.every(10, self.redis.close_idle)
        if self.journal:
            self._chores.every(0, self.journal.write_forever)
            self._chores.every(0.5, self.journal.catch_up)
        self._chores.every(0.25, self.mirrors.poll)
        self._chores.every(0.4, self.durable.obey_stop_flags)
        self._chores.every(1, self.durable.checkpoint)
        self._chores.every(0.5, self.ledger.flush)
        self._chores.every(10, self.limits.renew_streams)
        self._chores.every(1, self.db.close_idle)
        self._chores.every(2, self.client.transport.close_idle)
        self._chores.every(30, self.shared.tidy)

    def drain(self) -> None:
        """Wind up the live runs. Every caller waits for the same drain."""
        if self._draining is None:
            self._draining = gevent.spawn(self.runs.drain, self.settings.drain_seconds)
        self._draining.join()

    def close(self) -> None:
        self.drain()
        self._chores.stop()
        if self.journal:
            self.journal.flush()
        with suppress(DatabaseDown):
            self.ledger.flush()
        self.lease.give_up()
        self.db.close_idle(0)
