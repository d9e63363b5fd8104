"""Durable runs, their steps, the context that they were given, and the workers' leases."""

from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Any, cast

import peewee

from core.clock import now
from core.ids import new_id
from core.json import Json, drop_none
from core.messages import Message
from core.owner import Owner
from core.reply import Reply
from models.accounts import Owned
from models.conversations import MessageRow
from storage.database import Database
from storage.table import JsonField, LongText, Table

TEMPORARY_MS = 15 * 60_000  # how long a temporary run's content outlasts its end
_PREVIEW_CHARACTERS = 200
_INCOMPLETE = ("length", "content_filter")


class RunState(StrEnum):
    READY = auto()  # no worker has it, and any may claim it
    RUNNING = auto()  # a worker owns it, for as long as that worker's lease lasts
    WAITING = auto()  # it holds no worker until something wakes it
    SUCCEEDED = auto()
    FAILED = auto()
    CANCELLED = auto()


_UNFINISHED = (RunState.READY, RunState.RUNNING, RunState.WAITING)


class _StateField(peewee.CharField):
    def python_value(self, value: str) -> RunState:
        return RunState(value)


class Run(Owned):
    # An ingestion has a blob in place of a conversation, and no code about those meets one.
    conversation_id = cast("peewee.CharField[str]", peewee.CharField(max_length=36, null=True))
    blob_id = peewee.CharField(max_length=36, null=True, index=True)
    purpose = peewee.CharField(max_length=16)
    turn = peewee.IntegerField(null=True)
    version = peewee.IntegerField(null=True)
    message_id = peewee.CharField(max_length=36, null=True)  # the user's message
    reply_id = peewee.BigIntegerField(null=True)
    model = peewee.CharField()
    request_id = peewee.CharField(max_length=128)
    idempotency_key = peewee.CharField(max_length=64, null=True, unique=True)
    body_digest = peewee.CharField(max_length=64, null=True)
    awaits_first_try = peewee.IntegerField(default=0)  # 1 if an SDK's retry came before that
    kept_until = peewee.BigIntegerField(null=True, index=True)  # set only for a temporary run
    state = cast("peewee.Field[RunState]", _StateField(max_length=16, default=RunState.RUNNING))
    worker = peewee.CharField(max_length=36, null=True)  # its owner, while it is running
    epoch = peewee.IntegerField(default=1)  # each claim raises it, which fences off the last owner
    steps = peewee.IntegerField(default=0)  # how many are in `run_step`
    failed_resumes = peewee.IntegerField(default=0)
    has_budget = peewee.IntegerField(default=0)  # 1 if it may hold a `Reservation`
    has_tools = peewee.IntegerField(default=0)  # 1 if it may call remote ones
    is_followed = peewee.IntegerField(default=1)  # 0 if its request did not ask for a stream
    stop_requested_at = peewee.BigIntegerField(null=True)
    stored_request = LongText[str]()
    events = LongText[str | None](null=True)  # the last step's, or a checkpoint of them
    trace_context = JsonField[dict[str, str] | None](dict[str, str], null=True)  # OpenTelemetry's
    eval_id = peewee.CharField(max_length=36, null=True)  # of a challenger
    # Of a stored response that calls tools: recognizes its reply when a client sends that back.
    reply_fingerprint = peewee.CharField(max_length=64, null=True, index=True)
    rating = peewee.CharField(max_length=8, null=True)
    rating_clock = peewee.DoubleField(null=True)  # when the bandit counted it, if it did
    preview = peewee.CharField(null=True)
    incomplete_reason = peewee.CharField(max_length=16, null=True)  # why the model stopped short
    error_code = peewee.CharField(max_length=64, null=True)
    latency_ms = peewee.IntegerField(null=True)
    updated_at = peewee.BigIntegerField(default=now)

    class Meta:
        indexes = (
            (("conversation_id", "turn"), False),
            (("worker", "state", "stop_requested_at"), False),
            (("body_digest", "id"), False),
        )

    @property
    def status(self) -> str:
        """Its state for a client, to whom a run that is between two workers is still running."""
        return (RunState.RUNNING if self.state is RunState.READY else self.state).value

    @property
    def has_ended(self) -> bool:
        return self.state not in _UNFINISHED

    @property
    def takeovers(self) -> int:
        """How often it has been claimed without finishing a step."""
        return self.epoch - 1 - self.steps

    @property
    def is_turn(self) -> bool:
        return self.purpose == "chat" and not self.is_temporary

    @property
    def is_temporary(self) -> bool:
        """Its request stores nothing, so it is kept only for a repeat of that."""
        return self.kept_until is not None

    @property
    def is_emptied(self) -> bool:
        return self.is_temporary and not self.stored_request

    def columns(self) -> Json:
        return super().columns() | {"status": self.status}

    def stored_reply(self, db: Database) -> Message | None:
        if self.reply_id is None:
            return None
        row = db.one(MessageRow.select().where(MessageRow.id == self.reply_id))
        return row.message if row else None

    @classmethod
    def live(cls) -> peewee.Expression:
        return cls.state.in_([RunState.READY, RunState.RUNNING])

    @classmethod
    def not_ended(cls) -> peewee.Expression:
        return cls.state.in_(_UNFINISHED)

    @classmethod
    def without_worker(cls, *states: RunState) -> peewee.Expression:
        """Finds those of all users by the index, which begins with `worker`."""
        return cls.worker.is_null() & cls.state.in_(states)

    @classmethod
    def request_stop(cls, condition: peewee.Expression) -> peewee.Query:
        """A waiting run has no worker to see the flag, so it becomes ready."""
        state = peewee.Case(cls.state, [(RunState.WAITING, RunState.READY)], cls.state)
        flagged = cls.update(stop_requested_at=now(), updated_at=now(), state=state)
        return flagged.where(condition, cls.not_ended())

    @classmethod
    def wake(cls, condition: peewee.Expression) -> peewee.Query:
        """From waiting to ready. It changes no row if the run is not yet waiting: try again."""
        ready = cls.update(state=RunState.READY, updated_at=now())
        return ready.where(cls.state == RunState.WAITING, condition)

    @classmethod
    def by_id(cls, db: Database, run_id: str) -> "Run":
        """With no check of the owner."""
        return db.find(cls.select().where(cls.id == run_id), "Run not found")

    @classmethod
    def summaries(cls) -> "peewee.ModelSelect[Run]":
        """Without the two long columns."""
        long = ("stored_request", "events")
        short = (field for field in cls._meta.sorted_fields if field.name not in long)
        return cls.select(*short).order_by(cls.created_at, cls.id)

    @classmethod
    def for_replay(cls) -> "peewee.ModelSelect[Run]":
        """Without the stored request."""
        return cls.summaries().select_extend(cls.events)

    @classmethod
    def fence(cls, run_id: str, epoch: int) -> peewee.Expression:
        """True until the run is claimed again, waits or ends."""
        return (cls.id == run_id) & (cls.epoch == epoch) & cls.live()


@dataclass(frozen=True)
class RunInfo:
    """What identifies a run, on any worker."""

    owner: Owner
    model: str
    request_id: str
    purpose: str = "chat"
    id: str = field(default_factory=new_id)
    created_at: int = field(default_factory=now)
    has_budget: bool = False  # it may hold a reservation, which its charges must settle
    trace_context: dict[str, str] | None = None  # the caller's W3C headers, while tracing is on

    @classmethod
    def of(cls, row: Run) -> "RunInfo":
        names = (row.model, row.request_id, row.purpose, row.id)
        return cls(row.owner, *names, row.created_at, bool(row.has_budget), row.trace_context)

    def row(self, **columns: Any) -> Run:
        return Run(
            id=self.id,
            user_id=self.owner.user_id,
            project_id=self.owner.project_id,
            purpose=self.purpose,
            model=self.model,
            request_id=self.request_id,
            created_at=self.created_at,
            has_budget=int(self.has_budget),
            **drop_none(trace_context=self.trace_context),
            **columns,
        )

    def first_token_ms(self, reply: Reply) -> int | None:
        for attempt in reply.attempts:
            if attempt.first_output_ms is not None:
                return max(0, attempt.route.at + attempt.first_output_ms - self.created_at)
        return None

    def outcome(self, reply: Reply) -> Json:
        """The columns that summarize the run."""
        if reply.ended is None:
            return {"state": RunState.WAITING if reply.paused else RunState.RUNNING}
        stop = reply.choices[0].stop
        return {
            "state": RunState(reply.ended.status),
            "incomplete_reason": stop.reason if stop and stop.reason in _INCOMPLETE else None,
            "preview": reply.message.text[:_PREVIEW_CHARACTERS],
            "error_code": reply.ended.failure and reply.ended.failure.code,
            "latency_ms": min(max(0, reply.ended.at - self.created_at), 2**31 - 1),
            "updated_at": reply.ended.at,
        }


class RunStep(Table):
    """A finished step. A run's last step is stored in its own row instead."""

    run_id = peewee.CharField(max_length=36)
    number = peewee.IntegerField()
    events = LongText[str]()

    class Meta:
        primary_key = peewee.CompositeKey("run_id", "number")


class Excerpt(Table):
    """Context that is not a stored message: a prompt, tools, or history that a client sent. However
    often it is sent, a conversation stores it once."""

    conversation_id = peewee.CharField(max_length=36)
    position = peewee.IntegerField()
    digest = peewee.CharField(max_length=64)
    content = LongText[str]()

    class Meta:
        table_name = "excerpt"
        primary_key = peewee.CompositeKey("conversation_id", "position")
        indexes = ((("conversation_id", "digest"), False),)


class Worker(Table):
    """A worker's lease on all its runs."""

    id = peewee.CharField(max_length=36, primary_key=True)
    pid = peewee.IntegerField()
    seen_at = peewee.BigIntegerField()  # by the database's clock, so hosts need not agree
