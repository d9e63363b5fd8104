"""One generation, in a greenlet of its own."""

from collections.abc import Callable
from dataclasses import dataclass, field

import gevent
from greenlet import greenlet
from structlog.contextvars import bind_contextvars

from engine.events import Ended, Failure
from engine.generation import Interrupted
from engine.log import RunLog
from errors import RejoinderError
from logs import log
from models.base import Owner, new_id, now


@dataclass(frozen=True)
class Ticket:
    """What names a run, wherever it executes."""

    owner: Owner
    model: str
    request_id: str
    purpose: str = "chat"
    id: str = field(default_factory=new_id)
    created_at: int = field(default_factory=now)


class LiveRun:
    """A run that this worker is executing."""

    def __init__(self, ticket: Ticket, run_log: RunLog) -> None:
        self.ticket = ticket
        self.log = run_log
        self.stopping = False
        self._failure: Failure | None = None
        self._generating: greenlet | None = None

    def generate(self, generation: Callable[[], None]) -> Ended:
        """Runs the generation in the calling greenlet, and says how it ended."""
        bind_contextvars(request_id=self.ticket.request_id, run_id=self.ticket.id)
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
