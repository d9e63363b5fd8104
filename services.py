"""Builds the parts of one worker and hands each what it needs."""

import sys
from contextlib import suppress

import gevent

from access.credentials import Credentials
from access.external_identity import ExternalIdentity
from access.limits import Limits
from access.logins import Logins
from access.projects import Projects
from access.users import Users
from engine.catalogue import discovery
from engine.catalogue.cooldowns import Cooldowns
from engine.catalogue.editor import CatalogueEditor
from engine.catalogue.lookup import Catalogue
from engine.chat.planner import Planner
from engine.chat.prompts import PromptBuilder
from engine.chat.service import Chat
from engine.conversations.inspection import Inspector
from engine.conversations.lifecycle import Conversations
from engine.conversations.reasoning import ToolTurns
from engine.conversations.stored_requests import StoredRequests
from engine.conversations.turns import Turns
from engine.generation.generator import Generator
from engine.learning.bandit import Bandit
from engine.learning.evals import Evals
from engine.learning.memories import Memories
from engine.learning.reflection import Reflector
from engine.learning.titles import Titles
from engine.periodic import PeriodicTasks
from engine.responses.service import Responses
from engine.runs.durable import DurableRuns
from engine.runs.event_writer import EventWriter
from engine.runs.launcher import Launcher
from engine.runs.lease import RENEW_SECONDS, Lease
from engine.runs.ledger import Ledger
from engine.runs.light import LightRuns
from engine.runs.measuring import measure
from engine.runs.recovery import Recovery
from engine.runs.registry import Runs
from engine.runs.remote_logs import RemoteLogs
from engine.runs.saving import Saver
from engine.runs.spending import Spending
from models.catalogue import Provider
from models.history import Histories
from models.migrations import migrate
from providers.client import Client
from settings import Settings
from storage.bus import Bus, RedisBus
from storage.cache import Cache, LocalCache, RedisCache
from storage.database import Database, DatabaseDown
from storage.encryption import Vault
from storage.event_streams import EventStreams
from storage.rate_limits import RateLimiter, RedisRateLimiter
from storage.redis_client import RedisClient


class Services:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.vault = Vault.open(settings)
        self.db = Database.open(settings)
        self.redis = RedisClient(settings.redis_url) if settings.redis_url else None
        self.cache: Cache = RedisCache(self.redis) if self.redis else LocalCache()
        self.limiter = RedisRateLimiter(self.redis) if self.redis else RateLimiter()
        self.bus = RedisBus(self.redis) if self.redis else Bus()
        self.streams = EventStreams(self.redis) if self.redis else None
        self.histories = Histories(self.db, self.cache)
        self._periodic = PeriodicTasks()
        self._draining: gevent.Greenlet[..., None] | None = None
        # Each stage uses those before it.
        self._build_access(self.db)
        self._build_catalogue(self.db)
        self._build_runs(self.db, self.streams)
        self._build_learning(self.db)
        self._build_chat(self.db)

    def _build_access(self, db: Database) -> None:
        self.credentials = Credentials(db, self.bus, ExternalIdentity(db, self.settings))
        self.logins = Logins(db, self.limiter, self.credentials)
        self.users = Users(db, self.credentials)
        self.projects = Projects(db, self.credentials)
        self.limits = Limits(self.limiter, self.settings, Spending(db))

    def _build_catalogue(self, db: Database) -> None:
        self.client = Client()
        self.catalogue = Catalogue(db, self.bus, self.vault)
        self.editor = CatalogueEditor(db, self.vault, self.catalogue)
        self.cooldowns = Cooldowns(self.settings.cooldown_seconds)

    def _build_runs(self, db: Database, streams: EventStreams | None) -> None:
        self.ledger = Ledger(db)
        self.turns = Turns(db, self.histories)
        self.stored_requests = stored_requests = StoredRequests(db, self.histories)
        self.inspector = Inspector(db, self.catalogue, stored_requests)
        self.lease = lease = Lease(db)
        self.event_writer = (
            EventWriter(streams, lease.worker_id, lease.is_held) if streams else None
        )
        self.remote_logs = RemoteLogs(db, streams)
        self.runs = runs = Runs(self.bus, self.settings.max_runs)
        self.saver = saver = Saver(db, self.turns, self.ledger)
        self.durable = DurableRuns(
            db, runs, saver, self.remote_logs, self.event_writer, lease.worker_id
        )
        self.tool_turns = ToolTurns(self.cache)
        generator = Generator(self.client, self.cooldowns)
        self.light = LightRuns(runs, generator, self.ledger, self.tool_turns)
        self.launcher = Launcher(db, self.durable, stored_requests, generator)
        self.recovery = Recovery(
            db, lease, runs, self.durable, streams, self.catalogue, stored_requests, generator
        )
        runs.observers.append(measure)

    def _build_learning(self, db: Database) -> None:
        settings, catalogue, histories = self.settings, self.catalogue, self.histories
        self.bandit = bandit = Bandit(db, catalogue, self.cooldowns)
        self.memories = Memories(db)
        self.evals = Evals(
            db,
            catalogue,
            bandit,
            self.runs,
            self.launcher,
            self.stored_requests,
            histories,
            self.turns,
        )
        self.runs.observers.append(bandit.note_failure)
        self._add_errand(Titles(db, catalogue, self.launcher, histories, settings.title_model))
        if settings.reflection_model:
            reflecting = (self.memories, settings.reflection_model, settings.reflect_every)
            self._add_errand(Reflector(db, catalogue, self.launcher, histories, *reflecting))

    def _add_errand(self, errand: Titles | Reflector) -> None:
        self.durable.afterwards.append(errand.start_if_due)
        self.saver.effects.append(errand.apply)

    def _build_chat(self, db: Database) -> None:
        reflect_every = self.settings.reflect_every if self.settings.reflection_model else None
        contexts = PromptBuilder(self.histories, self.memories, reflect_every)
        planner = Planner(db, self.catalogue, self.bandit, contexts)
        executors = (self.runs, self.light, self.durable, self.launcher)
        self.chat = Chat(db, planner, *executors, self.turns, self.stored_requests, self.bandit)
        self.conversations = Conversations(db, self.histories, self.runs, self.streams)
        self.responses = Responses(db, self.stored_requests, self.conversations, self.tool_turns)
        self.saver.effects.append(self.responses.mark_tool_turn)

    def seed(self) -> None:
        """Give an empty catalogue the vendors whose keys are in the environment."""
        if not self.db.one(Provider.select()):
            discovery.seed(self.editor, self.client, self.settings.environment)

    def start(self) -> None:
        migrate(self.settings)
        email = self.settings.admin_email
        if password := self.users.create_first_admin(email, self.settings.admin_password):
            print(f"First admin: {email}  password: {password}  (shown only now)", file=sys.stderr)
        self.seed()
        self.lease.renew()
        self._start_periodic_tasks()

    def _start_periodic_tasks(self) -> None:
        self._periodic.every(RENEW_SECONDS, self.lease.renew)
        self._periodic.every(600, self.lease.delete_expired)
        self._periodic.every(0.5, self.recovery.sweep)
        if isinstance(self.bus, RedisBus):
            self._periodic.every(0.1, self.bus.listen)
        if self.redis:
            self._periodic.every(10, self.redis.close_idle)
        if self.event_writer:
            self._periodic.every(0, self.event_writer.write_forever)
            self._periodic.every(0.5, self.event_writer.catch_up)
        self._periodic.every(0.25, self.remote_logs.poll)
        self._periodic.every(0.4, self.durable.obey_stop_flags)
        self._periodic.every(1, self.durable.checkpoint)
        self._periodic.every(0.5, self.ledger.flush)
        self._periodic.every(10, self.limits.renew_streams)
        self._periodic.every(1, self.db.close_idle)
        self._periodic.every(2, self.client.transport.close_idle)
        self._periodic.every(30, self.limiter.remove_expired)
        if isinstance(self.cache, LocalCache):
            self._periodic.every(30, self.cache.remove_expired)

    def drain(self) -> None:
        """Wind up the live runs. Every caller waits for the same drain."""
        if self._draining is None:
            self._draining = gevent.spawn(self.runs.drain, self.settings.drain_seconds)
        self._draining.join()

    def close(self) -> None:
        self.drain()
        self._periodic.stop()
        if self.event_writer:
            self.event_writer.flush()
        with suppress(DatabaseDown):
            self.ledger.flush()
        self.lease.give_up()
        self.db.close_idle(0)
