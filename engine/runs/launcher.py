"""Stores new durable runs in one transaction, and executes them once it is committed."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from core.ids import new_id
from core.request import ChatRequest
from engine.catalogue.routes import LogicalModel
from engine.conversations.stored_requests import Context, Recipes
from engine.generation.generator import Generator
from engine.runs.durable import DurableRun, DurableRuns
from engine.runs.run import Ticket
from models.conversations import Conversation
from models.runs import Run
from storage.database import Database


class Batch:
    def __init__(
        self, db: Database, durable: DurableRuns, recipes: Recipes, claims: ExitStack
    ) -> None:
        self._db = db
        self._durable = durable
        self._recipes = recipes
        self._claims = claims
        self.stored: list[tuple[Run, LogicalModel, ChatRequest]] = []
        self.launched: list[DurableRun] = []

    def add(
        self, ticket: Ticket, model: LogicalModel, request: ChatRequest, **columns: Any
    ) -> None:
        self._claims.enter_context(self._durable.claiming(ticket.id))
        row = self._db.insert(ticket.row(worker=self._durable.worker_id, **columns))
        self.stored.append((row, model, request))

    def add_errand(
        self, locked: Conversation, purpose: str, model: LogicalModel, request: ChatRequest
    ) -> None:
        """A run that the engine itself wants, whose request is all its own."""
        ticket = Ticket(locked.owner, model.name, new_id(), purpose, locked.id)
        recipe = self._recipes.write(locked, request, Context(lead=request.messages), None)
        self.add(ticket, model, request, stored_request=recipe)


class Launcher:
    def __init__(
        self, db: Database, durable: DurableRuns, recipes: Recipes, generator: Generator
    ) -> None:
        self._db = db
        self._durable = durable
        self._recipes = recipes
        self._generator = generator

    @contextmanager
    def batch(self) -> Iterator[Batch]:
        """The block is a transaction."""
        with ExitStack() as claims, self._db.transaction():
            yield (batch := Batch(self._db, self._durable, self._recipes, claims))
        for row, model, request in batch.stored:
            generate = partial(self._generator.to_the_end, model, request)
            batch.launched.append(self._durable.launch(row, generate))
