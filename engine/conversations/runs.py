"""Durable runs in a conversation: storing a new one, and what their kinds have in common."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from core.errors import Conflict, RateLimited
from core.ids import new_id
from core.json import Json
from core.messages import Message
from core.pacing import paced
from core.reply import Reply
from core.request import ChatRequest
from engine.catalogue.lookup import Catalogue
from engine.catalogue.routes import LogicalModel
from engine.conversations.stored_requests import (
    Prompt,
    ResponseMetadata,
    StoredRequest,
    StoredRequests,
)
from engine.conversations.turns import NewTurn, Retry, Turns
from engine.files.references import has_bytes_to_move
from engine.generation.generator import ReplyGenerator
from engine.runs.context import RequestContext
from engine.runs.control import RunControl
from engine.runs.launcher import Batch, Launcher
from engine.runs.limits import Limits
from engine.runs.log import Subscription
from engine.runs.run import ActiveRun, RunInfo, RunKind, Saved
from engine.runs.steps import ModelStep, Step
from engine.tools.loop import ToolLoop
from models.accounts import Accounts
from models.conversations import Conversation
from models.runs import FILES, REMOTE_TOOLS, SINGLE_STEP, Run
from providers.translate import Call
from storage.database import Database


@dataclass(frozen=True)
class Plan:
    """A run that is ready to be stored."""

    model: LogicalModel
    request: ChatRequest
    prompt: Prompt  # the request's messages, by where they come from
    stream: bool
    provider: str | None = None
    turn: NewTurn | None = None
    response: ResponseMetadata | None = None
    checked_call: Call | None = None  # what translating the whole request has already made


@dataclass(frozen=True)
class StartedRun:
    info: RunInfo
    subscribe: Callable[[], Subscription]
    conversation: Conversation | None = None
    message_id: str | None = None  # the user's
    is_repeat: bool = False  # an earlier request with the same Idempotency-Key started it
    request: ChatRequest | None = None  # as it was planned, unless it is a repeat


class ConversationRuns:
    def __init__(
        self,
        db: Database,
        catalogue: Catalogue,
        generator: ReplyGenerator,
        limits: Limits,
        launcher: Launcher,
        control: RunControl,
        stored_requests: StoredRequests,
        turns: Turns,
        tool_loop: ToolLoop,
    ) -> None:
        self.db = db
        self.tool_loop = tool_loop
        self.batch = launcher.batch
        self._catalogue = catalogue
        self._generator = generator
        self._limits = limits
        self._control = control
        self._stored_requests = stored_requests
        self._turns = turns

    def find_repeat(self, context: RequestContext) -> StartedRun | None:
        if (row := context.earlier_run(self.db)) is None:
            return None
        conversation = Conversation.by_id(self.db, row.conversation_id)
        listed = conversation if conversation.listed else None
        subscribe = partial(self._control.subscribe, row)
        return StartedRun(RunInfo.of(row), subscribe, listed, row.message_id, is_repeat=True)

    def start(
        self,
        context: RequestContext,
        accounts: Accounts,
        kind: "ConversationKind",
        conversation: Conversation,
        plan: Plan,
    ) -> StartedRun:
        """Admit the run, commit it with the user's message if it is a turn, and execute it."""
        step = self.model_step(plan.model, plan.request, conversation.id)
        step.checked_call = plan.checked_call
        try:
            with self._limits.admit(context, accounts, kind.purpose, step) as info:
                try:
                    return self._start(context, info, kind, conversation, plan, step)
                except Conflict:
                    if not conversation.is_draft or context.earlier_run(self.db):
                        raise
                # Another request has just stored the same new conversation.
                created = Conversation.find(self.db, context.owner, conversation.public_id)
                return self._start(context, info, kind, created, plan, step)
        except (Conflict, RateLimited):  # perhaps by another request with the same key
            if repeat := self.find_repeat(context):
                return repeat
            raise

    def retry_of_failed(
        self, conversation: Conversation, inputs: Sequence[Message]
    ) -> Retry | None:
        """SDKs send a request again when it fails, which must not add its input a second time."""
        last = (Run.conversation_id == conversation.id) & (Run.turn == conversation.turns)
        run = self.db.one(
            Run.summaries().where(last, Run.purpose == "chat").order_by(Run.id.desc())
        )
        if run and run.status == "failed" and inputs:
            return self._turns.repeated(conversation, inputs)
        return None

    def stop_replaced(self, conversation: Conversation, retry: Retry, by: str) -> None:
        """A reply that was replaced while it waited for approval must not act afterwards."""
        turns = Run.turn >= retry.turn if retry.drops_later else Run.turn == retry.turn
        waiting = (Run.conversation_id == conversation.id) & (Run.status == "waiting")
        self._control.stop_and_wait(conversation.owner, waiting & turns & (Run.id != by))

    def add_background(
        self,
        batch: Batch,
        kind: "ConversationKind",
        locked: Conversation,
        model: LogicalModel,
        request: ChatRequest,
    ) -> None:
        """A run that the engine starts by itself. Its request refers to no stored message."""
        # Whether its owner has a budget is looked up when it starts.
        info = RunInfo(locked.owner, model.name, new_id(), kind.purpose, has_budget=True)
        stored = self._stored_requests.write(locked, request, Prompt(lead=request.messages), None)
        step = self.model_step(model, request, locked.id)
        batch.add(info, kind, step, conversation_id=locked.id, stored_request=stored, is_followed=0)

    def model_step(
        self, model: LogicalModel, request: ChatRequest, conversation_id: str
    ) -> ModelStep:
        """A conversation stays on one entry, which has its prompt cached."""
        return ModelStep(self._generator, model.balanced(conversation_id), request)

    def rebuild_step(self, row: Run) -> ModelStep:
        """The run's model step, from what was stored."""
        request = self._stored_requests.rebuild(
            row, Conversation.by_id(self.db, row.conversation_id)
        )
        model = self._catalogue.find(row.model, StoredRequest.of(row).provider)
        return self.model_step(model, request, row.conversation_id)

    def _start(
        self,
        context: RequestContext,
        info: RunInfo,
        kind: "ConversationKind",
        conversation: Conversation,
        plan: Plan,
        step: ModelStep,
    ) -> StartedRun:
        with self.batch() as batch:
            if conversation.is_draft:
                locked = self.db.insert(conversation)
            else:
                locked = Conversation.lock(self.db, conversation.id)
            columns = context.idempotency | {"conversation_id": locked.id}
            if plan.turn:
                columns |= vars(self._turns.add(locked, plan.turn))
            columns["stored_request"] = self._stored_requests.write(
                locked, plan.request, plan.prompt, plan.provider, plan.response
            )
            columns["format"] = _format_of(plan.request)
            run = batch.add(info, kind, step, is_followed=int(plan.stream), **columns)
        listed = locked if locked.listed else None
        subscribe = partial(Subscription, run.log)
        return StartedRun(info, subscribe, listed, columns.get("message_id"), request=plan.request)


def _format_of(request: ChatRequest) -> int:
    if request.has_files or any(map(has_bytes_to_move, paced(request.messages))):
        return FILES
    return REMOTE_TOOLS if request.tool_use else SINGLE_STEP


class ConversationKind(RunKind[Conversation]):
    """A model's reply, with any tools' steps. It is stored under its conversation's lock."""

    def __init__(self, purpose: str, runs: ConversationRuns) -> None:
        super().__init__(purpose)
        self._runs = runs
        self._db = runs.db

    def next_step(self, run: ActiveRun) -> Step | None:
        first = run.first_step = run.first_step or self._runs.rebuild_step(run.stored)
        assert isinstance(first, ModelStep)
        return self._runs.tool_loop.next_step(run, first) if run.step_number else first

    def save(self, run: ActiveRun, reply: Reply) -> Saved[Conversation]:
        locked = Conversation.lock(self._db, run.stored.conversation_id)
        return Saved(self.apply(locked, run, reply) or {}, locked)

    def apply(self, locked: Conversation, run: ActiveRun, reply: Reply) -> Json | None:
        """Store what the reply means for the conversation. May return columns for the run's row."""
        return None
