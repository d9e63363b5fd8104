"""Durable runs in a conversation: storing a new one, and what their kinds have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import takewhile

from msgspec import structs

from access import policy
from access.policy import CHANGE
from core import tokens
from core.errors import Conflict
from core.events import Attempt, Event, Paused, ToolBegan, ToolEnded
from core.ids import digest, new_id
from core.json import Json
from core.owner import Owner
from core.reply import Reply
from core.request import ChatRequest, ToolUse
from engine.admission import Ticket
from engine.catalogue.lookup import Catalogue
from engine.catalogue.routes import LogicalModel
from engine.conversations.stored_requests import (
    Prompt,
    ResponseMetadata,
    StoredRequest,
    StoredRequests,
)
from engine.conversations.turns import NewTurn, Retry, Turns
from engine.generation.generator import ReplyGenerator
from engine.repeats import Repeats
from engine.runs.control import RunControl
from engine.runs.events import stored_events
from engine.runs.executor import Batch, Executor
from engine.runs.log import Subscription
from engine.runs.run import ActiveRun, RunKind, Saved
from engine.runs.steps import ModelStep, Step
from engine.tools.loop import ToolLoop
from models.conversations import Conversation
from models.history import Histories
from models.runs import TEMPORARY_MS, Run, RunInfo, RunState
from storage.database import Database

_TRIES = 5  # to store a run, while other requests store the same conversation or the same run


@dataclass(frozen=True)
class Plan:
    """A run that is ready to be stored."""

    model: LogicalModel
    request: ChatRequest
    prompt: Prompt  # the request's messages, by where they come from
    stream: bool
    provider: str | None = None
    turn: NewTurn | None = None
    origin: Conversation | None = None  # whose history it copies, if it is stored elsewhere
    response: ResponseMetadata | None = None
    is_temporary: bool = False


@dataclass(frozen=True)
class StartedRun:
    info: RunInfo
    subscribe: Callable[[], Subscription]
    conversation: Conversation | None = None
    message_id: str | None = None  # the user's
    is_repeat: bool = False  # an earlier try of the same request started it
    request: ChatRequest | None = None  # as it was planned; of a repeat, only if it is temporary
    is_temporary: bool = False


@dataclass
class ConversationRuns:
    """The kinds of run use its parts too."""

    db: Database
    histories: Histories
    catalogue: Catalogue
    _generator: ReplyGenerator
    executor: Executor
    _control: RunControl
    stored_requests: StoredRequests
    turns: Turns
    tool_loop: ToolLoop

    def joined(self, row: Run) -> StartedRun:
        """For a request that gets a run which another has started."""
        conversation = Conversation.by_id(self.db, row.conversation_id)
        return StartedRun(
            RunInfo.of(row),
            partial(self._control.subscribe, row),
            conversation if conversation.listed else None,
            row.message_id,
            is_repeat=True,
            request=self.stored_requests.rebuild(row, conversation) if row.is_temporary else None,
            is_temporary=row.is_temporary,
        )

    def start(
        self, ticket: Ticket, kind: "ConversationKind", conversation: Conversation, plan: Plan
    ) -> StartedRun:
        """Admit the run, commit it with the user's message if it is a turn, and launch it."""
        model, request, owner = plan.model, plan.request, conversation.owner
        if plan.is_temporary:
            step = self.unstored_step(owner, model, request, plan.stream, resumed=False)
        else:
            step = self.model_step(model, request, conversation)
        (info,) = ticket.admit_runs(kind.purpose, step)
        for tries in range(_TRIES - 1):
            try:
                return self._start(ticket, info, kind, conversation, plan, step, tries > 1)
            except Conflict as conflict:
                if type(conflict) is not Conflict:  # so not that of a unique key
                    raise
            if ticket.repeats:
                ticket.repeats.look_up()
            if conversation.is_draft:
                owner, name = ticket.context.owner, conversation.public_id
                created = policy.lookup(self.db, owner, CHANGE, Conversation, name)
                conversation = created or conversation
        return self._start(ticket, info, kind, conversation, plan, step, True)

    def stop_replaced(self, conversation: Conversation, retry: Retry, by: str) -> None:
        """A reply that was replaced while it waited for approval must not act afterwards."""
        turns = Run.turn >= retry.turn if retry.drops_later else Run.turn == retry.turn
        waiting = (Run.conversation_id == conversation.id) & (Run.state == RunState.WAITING)
        self._control.stop_and_wait(conversation.owner, waiting & turns & (Run.id != by))

    def model_step(
        self, model: LogicalModel, request: ChatRequest, conversation: Conversation
    ) -> ModelStep:
        """A conversation stays on one entry, which has its prompt cached."""
        model = model.balanced(conversation.id)
        return ModelStep(self._generator, conversation.owner, model, request)

    def unstored_step(
        self, owner: Owner, model: LogicalModel, request: ChatRequest, stream: bool, resumed: bool
    ) -> ModelStep:
        """For a light or a temporary run. A broken reply is left to the client's retry, unless that
        would run tools again, or a worker was lost before the client had any of it. A stream never
        starts over, as its client would have nowhere to read the new reply."""
        model = model.balanced(_affinity(request) if model.has_weights else None)
        continues = request.tool_use is not None or (resumed and not stream)
        return ModelStep(
            self._generator, owner, model, request, stream or resumed, continues, not stream
        )

    def rebuild_step(self, row: Run) -> ModelStep:
        """The run's model step, from what was stored."""
        conversation = Conversation.by_id(self.db, row.conversation_id)
        request = self.stored_requests.rebuild(row, conversation)
        model = self.catalogue.find(row.model, StoredRequest.of(row).provider)
        if row.is_temporary:
            return self.unstored_step(
                row.owner, model, request, bool(row.is_followed), resumed=True
            )
        return self.model_step(model, request, conversation)

    def _start(
        self,
        ticket: Ticket,
        info: RunInfo,
        kind: "ConversationKind",
        conversation: Conversation,
        plan: Plan,
        step: ModelStep,
        is_contested: bool,
    ) -> StartedRun:
        request, repeats = plan.request, ticket.repeats
        lost = repeats.lost_try() if repeats and request.tool_use else []
        with self.executor.storing() as batch:
            if conversation.is_draft:
                if plan.origin:
                    conversation.origin_id = plan.origin.lock_unerased(self.db).id
                # A copy, as a rollback would not undo the changes to it.
                locked = self.db.insert(Conversation(**conversation.__data__))
            else:
                locked = conversation.lock_unerased(self.db)
            columns: Json = {"conversation_id": locked.id, "is_followed": int(plan.stream)}
            if repeats:
                columns |= repeats.columns(is_contested, acts=bool(plan.turn or request.tool_use))
            if plan.is_temporary:
                columns["kept_until"] = info.created_at + TEMPORARY_MS
            if steps := self._steps_behind(repeats, locked, plan, lost):
                request = structs.replace(request, tool_use=request.tool_use or ToolUse(()))
            if plan.turn:
                columns |= vars(self.turns.add(locked, plan.turn))
            columns["stored_request"] = self.stored_requests.write(
                locked, request, plan.prompt, plan.provider, plan.response
            )
            columns["has_tools"] = int(request.tool_use is not None)
            run = batch.add(info, kind, step, steps, **columns)
        ticket.launch(batch)
        restored = partial(self._control.subscribe, run.stored)  # as its log is not there yet
        return StartedRun(
            info,
            restored if steps else partial(Subscription, run.log),
            locked if locked.listed else None,
            columns.get("message_id"),
            request=plan.request,
            is_temporary=plan.is_temporary,
        )

    def _steps_behind(
        self, repeats: Repeats | None, locked: Conversation, plan: Plan, lost: list[Event]
    ) -> list[list[Event]]:
        """Those of an earlier try that called tools, and then did not finish its reply. The new
        run goes on from them, so that its tools are not called again."""
        if lost and (steps := _as_steps(lost)):
            return steps
        if plan.turn and plan.turn.retry:
            tried = self.turns.last_try(locked, plan.turn.retry.turn, plan.turn.inputs)
        else:
            tried = repeats.failed_try() if repeats and not plan.turn else None
        is_unfinished = tried and tried.steps and tried.status in ("failed", "cancelled")
        return _as_steps(stored_events.replay(self.db, tried)) if tried and is_unfinished else []


def _as_steps(events: list[Event]) -> list[list[Event]]:
    """Those up to the last result, after which the model is asked again. None without a call."""
    results = [at for at, event in enumerate(events) if isinstance(event, ToolEnded)]
    if not (results and any(isinstance(event, ToolBegan) for event in events)):
        return []
    # The earlier run has paid for its calls, and its approvals are answered.
    before: list[Event] = [
        structs.replace(event, usage=None, cost_usd=None) if isinstance(event, Attempt) else event
        for event in events[: results[-1]]
        if not isinstance(event, Paused)
    ]
    return [before, [events[results[-1]]]]


def _affinity(request: ChatRequest) -> str | None:
    """What the requests of a conversation that the client keeps have in common: their opening."""
    if key := request.hints.get("prompt_cache_key"):
        return str(key)
    opening = tuple(takewhile(lambda message: message.role != "assistant", request.messages))
    if opening == request.messages and tokens.in_request(request) < tokens.MIN_CACHED:
        return None  # no vendor caches it
    return digest(*(message.text for message in opening))


@dataclass
class ConversationKind(RunKind[Conversation]):
    """A model's reply, with any tools' steps. It is stored under its conversation's lock."""

    _runs: ConversationRuns

    @property
    def _db(self) -> Database:
        return self._runs.db

    def add_background(
        self, batch: Batch, locked: Conversation, model: LogicalModel, request: ChatRequest
    ) -> None:
        """A run that the engine starts by itself. Its request refers to no stored message."""
        # Whether its owner has a budget is looked up when it starts.
        info = RunInfo(locked.owner, model.name, new_id(), self.purpose, has_budget=True)
        stored = self._runs.stored_requests.write(locked, request, Prompt(lead=request.messages))
        step = self._runs.model_step(model, request, locked)
        batch.add(info, self, step, conversation_id=locked.id, stored_request=stored, is_followed=0)

    def next_step(self, run: ActiveRun) -> Step | None:
        first = run.first_step = run.first_step or self._runs.rebuild_step(run.stored)
        assert isinstance(first, ModelStep)
        if not run.step_number:
            return first
        return self._runs.tool_loop.next_step(run, first) if first.request.tool_use else None

    def save(self, run: ActiveRun, reply: Reply) -> Saved[Conversation]:
        locked = Conversation.lock(self._db, run.stored.conversation_id)
        return Saved(self.apply(locked, run, reply) or {}, locked)

    def apply(self, locked: Conversation, run: ActiveRun, reply: Reply) -> Json | None:
        """Store what the reply means for the conversation. May return columns for the run's row."""
        return None
