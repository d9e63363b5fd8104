"""Builds the parts of one worker and hands each what it needs. `lifespan.py` runs them."""

from access.credentials import Credentials
from access.external_identity import ExternalIdentity
from access.logins import Logins
from access.oidc import OpenIdConnect
from access.projects import Projects
from access.throttles import Throttles
from access.users import Users
from engine.admission import Admission
from engine.billing.budgets import Budgets
from engine.billing.ledger import Ledger
from engine.billing.limits import Limits
from engine.catalogue.cooldowns import Cooldowns
from engine.catalogue.discovery import Discovery
from engine.catalogue.editor import CatalogueEditor
from engine.catalogue.lookup import Catalogue
from engine.chat.counting import TokenCounter
from engine.chat.planner import Planner
from engine.chat.prompts import PromptBuilder
from engine.chat.service import Chat, TurnKind
from engine.conversations.creating import Conversations
from engine.conversations.deleting import Deleter
from engine.conversations.erasing import Eraser
from engine.conversations.inspection import Inspector
from engine.conversations.reasoning import ReasoningStore
from engine.conversations.runs import ConversationRuns
from engine.conversations.stored_requests import StoredRequests
from engine.conversations.turns import Turns
from engine.files.attaching import Attacher
from engine.files.blobs import Blobs
from engine.files.embedding import Embedders
from engine.files.ingestion import Ingestion
from engine.files.references import References
from engine.files.retrieval import Loader, Retriever
from engine.files.search import Search
from engine.files.stores import Stores
from engine.files.uploads import MB, Uploads
from engine.generation.generator import ReplyGenerator, TaskCaller
from engine.learning.bandit import Bandit
from engine.learning.evals import Evals
from engine.learning.memories import Memories
from engine.learning.reflection import ReflectionKind
from engine.learning.titles import TitleKind
from engine.lease import Lease
from engine.monitoring.call_log import CallLog
from engine.monitoring.health import Health
from engine.monitoring.monitor import Monitor
from engine.outbound import Outbound
from engine.responses.service import Responses
from engine.responses.stored import StoredResponses
from engine.retention import Retention
from engine.runs.control import RunControl
from engine.runs.events.durable_logs import DurableLogs, EventWriter
from engine.runs.events.remote_logs import RemoteLogs
from engine.runs.executor import Executor
from engine.runs.recovery import Recovery
from engine.runs.rewinds import Rewinds
from engine.runs.run import Registry
from engine.runs.store import RunStore
from engine.tools.approvals import Approvals
from engine.tools.loop import ToolLoop
from engine.tools.mcp import McpClient
from engine.tools.servers import ToolServers
from models.erasures import OWNER_LOCKS, Erasures
from models.history import Histories
from providers.client import Client
from settings import Settings
from storage.bus import Bus, RedisBus
from storage.cache import Cache, LocalCache, RedisCache
from storage.database import Database
from storage.encryption import Vault
from storage.event_streams import EventStreams
from storage.rate_limits import RateLimiter, RedisRateLimiter
from storage.redis_client import RedisClient
from storage.step_marks import StepMarks


class Services:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        # Each stage uses those before it.
        self._build_storage(settings)
        self._build_access(self.db)
        self._build_catalogue(self.db)
        self._build_runs(self.db, self.streams)
        self._build_tools(self.db)
        self._build_files(self.db)
        self._build_conversations(self.db, self.histories)
        self._build_learning(self.conversation_runs, self.settings)
        self._build_chat(self.db, self.conversation_runs)
        # Every kind of durable run, so that any worker can take one over.
        kinds = (self.turn_kind, self.stored_responses, self.titles, self.reflections, self.evals)
        self.recovery = Recovery(
            self.db,
            self.lease,
            self.registry,
            self.run_store,
            self.remote_logs,
            self.ledger,
            self.executor,
            self.monitor,
            self.rewinds,
            (*kinds, self.ingestion),
        )

    def _build_storage(self, settings: Settings) -> None:
        self.vault = Vault.open(settings)
        self.db = Database.open(settings)
        self.db.owner_locks = OWNER_LOCKS
        self.redis = redis = RedisClient(settings.redis_url) if settings.redis_url else None
        self.cache: Cache = RedisCache(redis) if redis else LocalCache()
        self.limiter = RedisRateLimiter(redis) if redis else RateLimiter()
        self.bus = RedisBus(redis) if redis else Bus()
        self.streams = EventStreams(redis) if redis else None
        self.histories = Histories(self.db, self.cache)
        self.erasures = Erasures(self.db, self.cache)

    def _build_access(self, db: Database) -> None:
        identity = ExternalIdentity(db, self.settings)
        self.credentials = Credentials(db, self.bus, identity)
        self.logins = Logins(db, self.limiter, self.credentials)
        self.oidc = OpenIdConnect(self.settings, self.vault, identity, self.logins)
        self.users = Users(db, self.credentials.changed)
        self.projects = Projects(db, self.credentials)
        self.throttles = Throttles(self.limiter, self.settings)

    def _build_catalogue(self, db: Database) -> None:
        self.client = Client()
        self.outbound = Outbound(self.client)
        self.catalogue = Catalogue(db, self.bus, self.vault)
        self.editor = CatalogueEditor(db, self.vault, self.catalogue, self.settings)
        self.discovery = Discovery(db, self.vault, self.client, self.editor)
        self.cooldowns = Cooldowns(self.settings.cooldown_seconds)

    def _build_runs(self, db: Database, streams: EventStreams | None) -> None:
        self.lease = lease = Lease(db, self.settings.lease_seconds)
        self.ledger = ledger = Ledger(db)
        self.registry = registry = Registry(self.settings.max_runs)
        operator_models = (self.settings.title_model, self.settings.reflection_model)
        self.budgets = Budgets(db, lease, ledger)
        self.limits = Limits(self.limiter, self.budgets, operator_models)
        self.event_writer = (
            EventWriter(streams, lease.worker_id, lease.is_held) if streams else None
        )
        marks = StepMarks(self.redis, self.settings.approval_seconds)
        self.rewinds = rewinds = Rewinds(db, streams, marks)
        self.remote_logs = RemoteLogs(db, streams, rewinds)
        logs = DurableLogs(db, streams, self.event_writer, self.remote_logs, self.erasures)
        self.run_store = RunStore(db, lease.worker_id, registry, logs, ledger, rewinds)
        self.call_log = CallLog(db, self.settings.call_retention_days)
        self.monitor = monitor = Monitor(self.call_log, self.settings.environment)
        self.health = Health(db, self.cooldowns, lease.worker_id)
        self.executor = Executor(db, registry, self.limits, self.run_store, monitor)
        self.runs = RunControl(db, self.bus, lease.worker_id, registry, self.remote_logs)
        self.task_caller = TaskCaller(self.outbound, self.cooldowns, self.health)
        self.admission = Admission(db, registry, self.limits, self.executor, rewinds)

    def _build_tools(self, db: Database) -> None:
        self.tool_servers = servers = ToolServers(db, self.vault, McpClient())
        self.approvals = Approvals(db, self.settings.approval_seconds)
        self.tool_loop = ToolLoop(
            db, servers, self.outbound, self.approvals, self.settings.max_tool_steps
        )

    def _build_files(self, db: Database) -> None:
        settings, executor, erasures = self.settings, self.executor, self.erasures
        self.blobs = blobs = Blobs(db)
        embedders = Embedders(self.catalogue, self.task_caller, executor)
        self.ingestion = ingestion = Ingestion(db, blobs, embedders, executor)
        self.uploads = Uploads(db, blobs, ingestion, executor, erasures, settings.file_quota_mb)
        self.stores = Stores(db, embedders, ingestion, erasures)
        self.search = Search(db, embedders, ingestion, settings.search_cache_mb * MB)
        self.references = References(db, blobs, self.uploads)
        self.attacher = Attacher(db)
        self.load_files = Loader(db, self.references, self.search)

    def _build_conversations(self, db: Database, histories: Histories) -> None:
        self.generator = ReplyGenerator(
            self.outbound, self.cooldowns, self.health, self.editor, self.load_files
        )
        references = self.references
        self.turns = Turns(db, histories, references)
        self.stored_requests = requests = StoredRequests(db, histories, references)
        self.conversation_runs = ConversationRuns(
            db,
            histories,
            self.catalogue,
            self.generator,
            self.executor,
            self.runs,
            requests,
            self.turns,
            self.tool_loop,
        )
        self.conversations = Conversations(db, histories, self.turns, references)
        self.eraser = Eraser(db, histories, self.runs, self.erasures, requests, references)
        self.deleter = Deleter(db, self.runs, self.eraser, references, self.uploads, self.stores)
        self.retention = Retention(
            db, self.users, self.deleter, self.uploads, references, self.erasures, self.settings
        )
        self.inspector = Inspector(db, self.catalogue, requests, self.load_files)

    def _build_learning(self, runs: ConversationRuns, settings: Settings) -> None:
        self.bandit = Bandit(self.db, self.catalogue, self.cooldowns)
        self.memories = Memories(self.db, self.eraser)
        self.titles = TitleKind(runs, settings.title_model)
        self.reflections = ReflectionKind(
            runs, self.memories, settings.reflection_model, settings.reflect_every
        )
        self.evals = Evals(runs, self.bandit)

    def _build_chat(self, db: Database, runs: ConversationRuns) -> None:
        bandit = self.bandit
        reflect_every = self.settings.reflect_every if self.settings.reflection_model else None
        prompts = PromptBuilder(self.stored_requests, self.memories, reflect_every)
        planner = Planner(
            db,
            self.catalogue,
            bandit,
            self.histories,
            prompts,
            self.tool_servers,
            self.uploads,
            self.attacher,
            Retriever(self.search),
        )
        reasoning = ReasoningStore(db, self.cache, self.histories)
        reflections = self.reflections if reflect_every else None
        self.turn_kind = TurnKind(runs, bandit, self.titles, reflections, reasoning)
        self.chat = Chat(self.admission, planner, reasoning, bandit, runs, self.turn_kind)
        self.token_counter = TokenCounter(
            self.catalogue, self.attacher, self.load_files, self.outbound
        )
        self.stored_responses = StoredResponses(runs, bandit, self.cache)
        self.responses = Responses(db, self.stored_responses, self.chat, self.approvals)
