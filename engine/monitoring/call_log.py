"""The call log: a row for each run that ends and each request that is refused, with no content.

Rows are written in batches, so no request waits for one.
"""

import re
from collections import Counter, deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from peewee import Expression

from core.clock import DAY, now
from core.events import Attempt, Event, Failure
from core.ids import first_id_at, new_id
from core.json import Json
from core.reply import Reply
from core.request import ChatRequest
from models.monitoring import AttemptRecord, CallRecord
from models.runs import Run, RunInfo
from providers.failures import MEANINGS
from storage.database import Database

MAX_STORED_REFUSALS = 200_000
# How many refusals get a row, in one worker and one window. The others are only counted.
_WINDOW_MS = 600_000
_PER_SOURCE = 200  # of each error code
_PER_WINDOW = 2000  # members and guests each have this many, so guests cannot displace members
_MAX_WAITING = 20_000  # while the database fails
_BATCH_ROWS = 500
_MAX_ATTEMPTS = 50
_MEANINGS = {fault.value: f"{meaning}." for fault, meaning in MEANINGS.items()}
_QUOTED = re.compile(r"'.*'", re.S)
_DEFAULTS = CallRecord().columns()


@dataclass(frozen=True)
class EndedRun:
    info: RunInfo
    reply: Reply
    events: Sequence[Event]  # of all its steps, on whichever workers
    row: Run | None
    request: ChatRequest | None = None  # of its first step


@dataclass
class _Repeats:
    """The refusals of one source with one code."""

    last_id: str = ""
    rows: int = 0
    omitted: int = 0


class CallLog:
    def __init__(self, db: Database, retention_days: int) -> None:
        self._db = db
        self._retention_days = retention_days
        self._waiting: deque[Json] = deque(maxlen=_MAX_WAITING)
        self._omitted: dict[str, int] = {}  # counts that are not yet written, by their row's id
        self._window = 0
        self._repeats: dict[Hashable, _Repeats] = {}
        self._refusals: Counter[bool] = Counter()  # rows in this window, of members and of others

    def add_run(self, run: EndedRun) -> None:
        info, reply = run.info, run.reply
        assert reply.ended
        usage, route, failure = reply.usage, reply.last_route, reply.ended.failure
        self._waiting.append(
            _DEFAULTS
            | vars(info.owner)
            | (_error_columns(failure, reply.attempts) if failure else {})
            | {
                "id": info.id,
                "request_id": info.request_id,
                "purpose": info.purpose,
                "model": info.model,
                "provider": route and route.provider,
                "status": reply.ended.status,
                "is_durable": run.row is not None and not run.row.is_temporary,
                "attempts": list(map(_record_of, reply.attempts[-_MAX_ATTEMPTS:])),
                "input_tokens": usage.input,
                "output_tokens": usage.output,
                "cached_tokens": usage.cached,
                "reasoning_tokens": usage.reasoning,
                "cost_usd": reply.cost_usd,
                "first_token_ms": info.first_token_ms(reply),
                "latency_ms": max(0, reply.ended.at - info.created_at),
            }
        )

    def add_refusal(self, row: CallRecord, guest_address: str | None, failure: Failure) -> None:
        """`row` says what was asked, and by whom. `guest_address` is None for a member."""
        source = guest_address or (row.user_id, row.project_id)
        if row_id := self._id_unless_flooded(source, guest_address is None, failure.code):
            refused = {"id": row_id, "status": "refused", "model": row.model and row.model[:255]}
            self._waiting.append(row.columns() | refused | _error_columns(failure, []))

    def flush(self) -> None:
        """What cannot be written now stays for the next time."""
        omitted = dict(self._omitted)  # copied first, so that their rows exist by the update
        self._db.insert_waiting(CallRecord, self._waiting)
        for row_id, count in omitted.items():
            self._db.run(CallRecord.update(omitted=count).where(CallRecord.id == row_id))
            if self._omitted.get(row_id) == count:
                del self._omitted[row_id]

    def prune(self) -> None:
        self._delete(CallRecord.id < first_id_at(now() - self._retention_days * DAY))
        is_refusal = CallRecord.status == "refused"
        newest = CallRecord.select(CallRecord.id).where(is_refusal).order_by(CallRecord.id.desc())
        if excess := self._db.one(newest.offset(MAX_STORED_REFUSALS)):
            self._delete(is_refusal & (CallRecord.id <= excess.id))

    def _delete(self, condition: Expression) -> None:
        some = CallRecord.select(CallRecord.id).where(condition).limit(_BATCH_ROWS)
        while ids := [row.id for row in self._db.all(some)]:
            self._db.run(CallRecord.delete().where(CallRecord.id.in_(ids)))

    def _id_unless_flooded(self, source: Hashable, is_member: bool, code: str) -> str | None:
        if self._window != now() // _WINDOW_MS:
            self._window, self._repeats, self._refusals = now() // _WINDOW_MS, {}, Counter()
        is_full = self._refusals[is_member] >= _PER_WINDOW
        repeats = self._repeats.setdefault((is_member if is_full else source, code), _Repeats())
        if repeats.rows >= (1 if is_full else _PER_SOURCE):
            repeats.omitted += 1
            self._omitted[repeats.last_id] = repeats.omitted
            return None
        self._refusals[is_member] += 1
        repeats.rows, repeats.last_id = repeats.rows + 1, new_id()
        return repeats.last_id


def redacted_message(failure: Failure, attempts: list[Attempt]) -> str:
    """Its message, without a vendor's prose or a file's name."""
    if failure.code in _MEANINGS:
        causes = (one.cause for one in reversed(attempts) if one.error_code == failure.code)
        return next(causes, None) or _MEANINGS[failure.code]
    message = failure.message[:1000]
    return _QUOTED.sub("'…'", message) if failure.code.startswith("file_") else message


def _error_columns(failure: Failure, attempts: list[Attempt]) -> Json:
    cause = redacted_message(failure, attempts)
    return {"error_status": failure.status, "error_code": failure.code, "error": cause}


def _record_of(attempt: Attempt) -> AttemptRecord:
    route, timing = attempt.route, (attempt.duration_ms, attempt.first_output_ms)
    return AttemptRecord(
        route.provider, route.model, *timing, attempt.error_code, attempt.cause, route.request_id
    )
