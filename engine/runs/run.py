"""One generation, in a greenlet of its own."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import gevent
from greenlet import greenlet
from structlog.contextvars import bind_contextvars

from core.clock import now
from core.errors import RejoinderError
from core.events import Ended, Failure
from core.ids import new_id
from core.logs import log
from core.owner import Owner
from engine.generation.calls import Interrupted
from engine.runs.log import RunLog
from models.runs import Run


@dataclass(frozen=True)
class RunInfo:
    """What names a run, wherever it executes."""

    owner: Owner
    model: str
    request_id: str
    purpose: str = "chat"
    conversation_id: str | None = None  # set for a durable run
    id: str = field(default_factory=new_id)
    created_at: int = field(default_factory=now)

    @classmethod
    def of(cls, row: Run) -> "RunInfo":
        owner = Owner(row.user_id, row.project_id)
        names = (row.model, row.request_id, row.purpose, row.conversation_id, row.id)
        return cls(owner, *names, row.created_at)

    def row(self, **values: Any) -> Run:
        return Run(
            id=self.id,
            user_id=self.owner.user_id,
            project_id=self.owner.project_id,
            conversation_id=self.conversation_id,
            purpose=self.purpose,
            model=self.model,
            request_id=self.request_id,
            created_at=self.created_at,
            **values,
        )


class LiveRun:
    """A run that this worker is executing."""

    def __init__(self, info: RunInfo, run_log: RunLog) -> None:
        self.info = info
        self.log = run_log
        self.stopping = False
        self._failure: Failure | None = None
        self._generating: greenlet | None = None

    def generate(self, generation: Callable[[], None]) -> Ended:
        """Runs the generation in the calling greenlet, and says how it ended."""
        bind_contextvars(request_id=self.info.request_id, run_id=self.info.id)
        try:
            if self.stopping:
                raise Interrupted
            self._generating = gevent.getcurrent()
            generation()
        except Interrupted:
            return Ended("failed" if self._failure else "cancelled", now(), self._failure)
        except RejoinderError as error:
            return Ended("failed", now(), Failure.of(error))
        except Exception:
            log.exception("run crashed")
            return Ended("failed", now(), Failure.of(RejoinderError("Internal server error")))
        finally:
            self._generating = None
        return Ended("succeeded", now())

    def stop(self, failure: Failure | None = None) -> None:
        """The run ends as cancelled, or as failed if a failure is given."""
        if not self.stopping:
            self.stopping, self._failure = True, failure
            gevent.get_hub().loop.run_callback(self._interrupt)

    def _interrupt(self) -> None:
        # Checked at the moment of throwing: once the generation is over, saving must not be cut.
        if self._generating:
            self._generating.throw(Interrupted)
