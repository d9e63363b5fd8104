"""This worker's claim on its runs, renewed in the database at least once a second."""

import os
import signal
import time
from contextlib import suppress

from core.ids import new_id
from core.library_logs import announce
from models import migrations
from models.runs import Worker
from storage.database import Database
from storage.failures import DatabaseFailure

_STEADY_SECONDS = 2.5
_FORGET_SECONDS = 3600


class Lease:
    def __init__(self, db: Database, seconds: int) -> None:
        self._db = db
        self._seconds = seconds
        self.renew_seconds = min(1, seconds / 6)
        self.worker_id = new_id()
        self._renewed_at = self._steady_since = float("-inf")
        self._is_leaving = False

    def is_held(self) -> bool:
        return time.monotonic() - self._renewed_at < self._seconds

    @property
    def is_steady(self) -> bool:
        """Whether we have renewed for a while. Just after an outage, every lease looks expired."""
        moment = time.monotonic()
        return moment - self._renewed_at < _STEADY_SECONDS <= moment - self._steady_since

    def renew(self) -> None:
        began = time.monotonic()
        row = Worker.replace(id=self.worker_id, pid=os.getpid(), seen_at=self._db.clock())
        if self._db.heartbeat(row) is None:
            if began - self._renewed_at >= _STEADY_SECONDS:
                self._steady_since = time.monotonic()
            self._renewed_at = began

    def dead_among(self, worker_ids: set[str], leases: int = 1) -> set[str]:
        """Those that have surely not renewed for the time of so many leases."""
        others = worker_ids - {self.worker_id}
        if not others or (self._db.is_mysql and not self.is_steady):
            return set()
        fresh = Worker.seen_at > self._db.clock() - leases * self._seconds * 1000
        workers = self._db.all(Worker.select().where(fresh))
        # SQLite's workers all share this host, so a dead one need not be waited for.
        return others - {w.id for w in workers if self._db.is_mysql or _is_another_process(w.pid)}

    def leave_if_outdated(self) -> bool:
        """A later release can migrate while this worker is frozen, cut off or still starting."""
        if not self._is_leaving and (later := self._db.one(migrations.later())):
            self._is_leaving = True
            announce(f"This worker is draining. {migrations.why_outdated(later['name'])}", "error")
            os.kill(os.getpid(), signal.SIGTERM)
        return self._is_leaving

    def delete_expired(self) -> None:
        long_gone = Worker.seen_at < self._db.clock() - _FORGET_SECONDS * 1000
        self._db.run(Worker.delete().where(long_gone))

    def give_up(self) -> None:
        with suppress(DatabaseFailure):
            self._db.run(Worker.delete().where(Worker.id == self.worker_id))


def _is_another_process(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError:
        return False
    return pid != os.getpid()
