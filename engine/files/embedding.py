"""The model that search by meaning uses: the catalogue's default for embeddings."""

from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

import gevent
import msgspec

from core.errors import BadGateway, RejoinderError
from core.ids import digest, new_id
from core.logs import log
from core.reply import Reply
from engine.catalogue.lookup import Catalogue
from engine.catalogue.routes import LogicalModel
from engine.generation.generator import TaskCaller
from engine.runs.executor import Executor
from engine.runs.log import Subscription
from engine.runs.run import RunKind
from engine.runs.steps import TaskStep
from models.accounts import Accounts
from models.runs import RunInfo
from providers.dialects.task_formats import Purpose
from providers.tasks import Result, Task

PURPOSE = "embeddings"
QUERY, DOCUMENT = "RETRIEVAL_QUERY", "RETRIEVAL_DOCUMENT"

_QUERY_SECONDS = 10
_QUERY_CHARACTERS = 2000


@dataclass(frozen=True)
class Embedder:
    """One entry, with no failover: another entry's vectors may be of another space."""

    model: LogicalModel
    key: str  # vectors are compared only under the same key


class _Vector(msgspec.Struct):
    embedding: list[float]
    index: int = 0


class _Vectors(msgspec.Struct):
    data: list[_Vector]


class _QueryKind(RunKind[None]):
    is_background = True  # so it is held to the budget, and is no second request for the rate limit
    has_operators_model = True


@dataclass
class Embedders:
    _catalogue: Catalogue
    caller: TaskCaller
    _executor: Executor

    def current(self) -> Embedder | None:
        if (route := self._catalogue.default_route("embedding")) is None:
            return None
        entry, target = route.entry, route.target
        key = digest(str(entry.id), entry.key, urlsplit(target.base_url).hostname or "")
        return Embedder(LogicalModel(entry.key, (route,)), key)

    def of_query(self, embedder: Embedder, accounts: Accounts, query: str) -> list[float] | None:
        """It is charged like any call. None if it fails, as words alone still find much."""
        task = task_for([query[:_QUERY_CHARACTERS]], QUERY)
        owner, model = accounts.owner, embedder.model
        step = TaskStep(self.caller, owner, model, task)
        info = RunInfo(owner, model.name, new_id(), PURPOSE, has_budget=bool(accounts.budgets()))
        subscription = self._executor.start_light(info, _QueryKind(PURPOSE), step)
        with closing(subscription):
            gevent.with_timeout(_QUERY_SECONDS, _finish, subscription, timeout_value=None)
        try:
            Reply(subscription.log.events).raise_failure()
            return vectors_in(step.result, 1)[0]
        except RejoinderError as error:
            log.warning("search goes by words alone", code=error.code)
            return None


def _finish(subscription: Subscription) -> None:
    while not subscription.finished:
        subscription.read()


def task_for(texts: Sequence[str], use: str) -> Task:
    return Task(PURPOSE, {"input": list(texts)}, purposes=(Purpose(use),) * len(texts))


def vectors_in(result: Result | None, count: int) -> list[list[float]]:
    """In the order of the texts."""
    with suppress(msgspec.MsgspecError, TypeError):
        encoded = msgspec.json.encode(result.content if result else None)
        data = msgspec.json.decode(encoded, type=_Vectors).data
        if len(data) == count:
            return [vector.embedding for vector in sorted(data, key=lambda vector: vector.index)]
    raise BadGateway("The embedding model gave no vector for each text.")
