"""Erases what runs have stored, in a deletion's transaction and with their conversation locked."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import peewee
from msgspec.structs import replace

from core.events import Attempt, Ended, Event
from core.json import to_json
from core.messages import Message
from core.pacing import paced
from engine.conversations.stored_requests import (
    StoredRequest,
    StoredRequests,
    UnreadableRequest,
    positions,
    spans_of,
)
from engine.runs.events import stored_events
from engine.runs.events.stored_events import Packed
from models.conversations import Conversation
from models.learning import Eval
from models.runs import Run, RunStep
from models.tools import Approval
from storage.database import Database
from storage.event_streams import log_key


@dataclass
class Erasing:
    """One such transaction. It collects what is left to do once it has committed."""

    _db: Database
    _stored_requests: StoredRequests
    keys: list[str]  # of the cache, which must go too
    readers: list[Run] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)  # what it erased

    def note_readers(self, locked: Conversation, which: peewee.Expression) -> None:
        unfinished = Run.summaries().where(Run.conversation_id == locked.id, Run.not_ended())
        self.readers += self._db.all(unfinished.where(which))

    def stop_readers(self, locked: Conversation, which: peewee.Expression) -> None:
        """Their requests have changed, and their errors may quote what is gone."""
        self._db.run(Run.request_stop((Run.conversation_id == locked.id) & which))
        self.note_readers(locked, which)
        self.clear_errors(locked, which)

    def delete_runs(self, locked: Conversation, which: peewee.Expression) -> None:
        """With their evals. A worker that still executes one of them can store nothing more."""
        own = Run.conversation_id == locked.id
        runs = self._db.all(Run.select().where(own, which))
        baselines = Eval.baseline_run_id.in_([run.id for run in runs])
        if evals := [one.id for one in self._db.all(Eval.select(Eval.id).where(baselines))]:
            runs += self._db.all(Run.select().where(own, Run.eval_id.in_(evals)))
            self._db.run(Eval.delete().where(Eval.id.in_(evals)))
        if ids := [run.id for run in runs]:
            self._delete_steps(ids)
            self._db.run(Run.delete().where(Run.id.in_(ids)))
            with suppress(UnreadableRequest):  # their excerpts then go with the conversation
                self._stored_requests.release(locked, *runs)
        self.keys += map(log_key, ids)

    def clear_output(self, locked: Conversation, run_id: str) -> None:
        """Of a run that has ended. The record of its calls to providers stays."""
        own = (Run.conversation_id == locked.id) & (Run.id == run_id)
        if run := self._db.one(Run.for_replay().where(own)):
            events = stored_events.replay(self._db, run)
            record = [_without_quotes(e) for e in events if isinstance(e, Attempt | Ended)]
            cleared = dict.fromkeys(["preview", "incomplete_reason", "reply_id"])
            self._db.change(run, events=stored_events.encode(record), steps=0, **cleared)
            self._delete_steps([run.id])
        self.keys.append(log_key(run_id))

    def clear_errors(self, locked: Conversation, which: peewee.Expression) -> None:
        """A provider's error may quote the request."""
        theirs = Run.select(Run.id).where(Run.conversation_id == locked.id, which)
        steps = RunStep.select().where(RunStep.run_id.in_(theirs), _has_error(RunStep.events))
        runs = theirs.select_extend(Run.events).where(_has_error(Run.events), ~Run.not_ended())
        for step in self._db.all(steps):
            same = (RunStep.run_id == step.run_id) & (RunStep.number == step.number)
            self._db.run(RunStep.update(events=_cleared(step.events)).where(same))
            self.keys.append(log_key(step.run_id))
        for run in self._db.all(runs):
            self._db.run(Run.update(events=_cleared(run.events)).where(Run.id == run.id))
            self.keys.append(log_key(run.id))

    def own_input(self, run: Run) -> list[Message]:
        return self._stored_requests.after_lead(run)[self._inherited(run) :]

    def take_out_of_chain(self, locked: Conversation, run: Run) -> list[Run]:
        """Each response of a chain holds all that came before it. This one's own input and its
        output leave those that inherited them, which are returned."""
        query = Run.select(Run.id, Run.stored_request).where(Run.conversation_id == locked.id)
        children: dict[str | None, list[Run]] = {}
        for one in paced(self._db.all(query)):
            children.setdefault(StoredRequest.of(one).parent_id, []).append(one)
        if not (heirs := children.get(run.id, [])):
            return []
        for heir in heirs:  # it grows by each one's children
            heirs += children.get(heir.id, [])
        start, end = self._inherited(run), self._passed_on(run)
        parent_id = StoredRequest.of(run).parent_id
        for heir in paced(heirs):
            old = StoredRequest.of(heir)
            tail = list(positions(old.tail or ()))
            new = replace(
                old,
                request=replace(old.request, history=None),  # its positions no longer hold
                tail=spans_of(tail[:start] + tail[end:]),
                follows=parent_id if old.parent_id == run.id else old.follows,
            )
            self._db.run(Run.update(stored_request=to_json(new)).where(Run.id == heir.id))
        self._stored_requests.release(locked, *heirs)
        return heirs

    def _inherited(self, run: Run) -> int:
        """How many of its messages came from the response that it continued."""
        if (parent_id := StoredRequest.of(run).parent_id) is None:
            return 0
        in_chain = (Run.id == parent_id) & (Run.conversation_id == run.conversation_id)
        if parent := self._db.one(Run.select().where(in_chain)):
            return self._passed_on(parent)
        # That one is gone, or is a conversation's turn. What it passed on ended with its reply.
        given = enumerate(self._stored_requests.after_lead(run), 1)
        return max((at for at, one in given if one.role == "assistant"), default=0)

    def _passed_on(self, run: Run) -> int:
        has_output = bool(stored_events.output(self._db, run).parts)
        return len(list(positions(StoredRequest.of(run).tail or ()))) + has_output

    def _delete_steps(self, run_ids: list[str]) -> None:
        self._db.run(RunStep.delete().where(RunStep.run_id.in_(run_ids)))
        self._db.run(Approval.delete().where(Approval.run_id.in_(run_ids)))


def _has_error(column: Any) -> Any:
    return column.contains('"error":"')


def _cleared(stored: str | None) -> str:
    found = Packed.decode(stored)
    items = [item if isinstance(item, int) else _without_quotes(item) for item in found.items]
    return to_json(replace(found, items=items))


def _without_quotes(event: Event) -> Event:
    if isinstance(event, Attempt) and event.error:
        return replace(event, error=event.cause or event.error_code)
    if isinstance(event, Ended) and event.failure:
        return replace(event, failure=replace(event.failure, message="The run failed."))
    return event
