"""Stores new durable runs in one transaction, and executes them once it is committed."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from core.ids import new_id
from core.request import ChatRequest
from engine.catalogue.routes import LogicalModel
from engine.conversations.stored_requests import Prompt, StoredRequests
from engine.generation.generator import Generator
from engine.runs.durable import DurableRun, DurableRuns
from engine.runs.run import RunInfo
from models.conversations import Conversation
from models.runs import Run
from storage.database import Database


class Batch:
    def __init__(
        self, db: Database, durable: DurableRuns, stored_requests: StoredRequests, claims: ExitStack
    ) -> None:
        self._db = db
        self._durable = durable
        self._stored_requests = stored_requests
        self._claims = claims
        self.stored: list[tuple[Run, LogicalModel, ChatRequest]] = []
        self.launched: list[DurableRun] = []

    def add(self, info: RunInfo, model: LogicalModel, request: ChatRequest, **columns: Any) -> None:
        self._claims.enter_context(self._durable.claiming(info.id))
        row = self._db.insert(info.row(worker=self._durable.worker_id, **columns))
        self.stored.append((row, model, request))

    def add_errand(
        self, locked: Conversation, purpose: str, model: LogicalModel, request: ChatRequest
    ) -> None:
        """A run that the engine itself wants, whose request is all its own."""
        info = RunInfo(locked.owner, model.name, new_id(), purpose, locked.id)
        stored = self._stored_requests.write(locked, request, Prompt(lead=request.messages), None)
        self.add(info, model, request, stored_request=stored)


class Launcher:
    def __init__(
        self,
        db: Database,
        durable: DurableRuns,
        stored_requests: StoredRequests,
        generator: Generator,
    ) -> None:
        self._db = db
        self._durable = durable
        self._stored_requests = stored_requests
        self._generator = generator

    @contextmanager
    def batch(self) -> Iterator[Batch]:
        """The block is a transaction."""
        with ExitStack() as claims, self._db.transaction():
            yield (batch := Batch(self._db, self._durable, self._stored_requests, claims))
        for row, model, request in batch.stored:
            generate = partial(self._generator.to_the_end, model, request)
            batch.launched.append(self._durable.launch(row, generate))
