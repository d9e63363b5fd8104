"""Servers, a database and a Redis that a test may break."""

import contextlib
import signal
from dataclasses import dataclass

from tests.support.server import Server
from tests.support.storage import ProductionStorage, Redis
from tests.support.waiting import eventually


@dataclass
class Cluster:
    """Two one-worker servers. Runs begin on `first`."""

    storage: ProductionStorage
    first: Server
    second: Server

    @property
    def here(self):
        return self.first.admin

    @property
    def there(self):
        return self.second.client(self.here.token)

    def add_model(self, *scripts, **options):
        return self.second.catalogue.add(**options).play(*scripts)

    def row(self, run_id, columns="state, epoch"):
        return self.storage.query(f"SELECT {columns} FROM run WHERE id = '{run_id}'")[0]

    def repair(self):
        """Start what is not running, so that the next test can use the same cluster."""
        for process in (self.storage.mysql, self.storage.redis):
            if not process.is_running:
                process.start()
        servers = (self.first, self.second)
        for server in servers:
            if not server.is_running or server.last_signal == signal.SIGTERM:
                server.kill()
                server.spawn()
        for server in servers:
            server.wait_until_ready()
            eventually(lambda s=server: len(s.worker_pids) == 1)
            eventually(lambda s=server: s.anonymous.get("/ready").json()["status"] == "ok")
        return self


@contextlib.contextmanager
def cluster_of(first, second, mysql, folder):
    """`first` and `second` are kinds of server. Nothing runs before `repair`."""
    with Redis(folder / "redis") as redis, contextlib.ExitStack() as stack:
        storage = ProductionStorage(mysql, mysql.create_database(), redis)
        settings = {"WEB_CONCURRENCY": 1, "REJOINDER_DRAIN_SECONDS": 1}
        if Server.preloader:  # ordinary boots keep the default
            settings["REJOINDER_LEASE_SECONDS"] = 3
        servers = [
            first(folder / "first", storage, **settings),
            second(folder / "second", storage, **settings),
        ]
        for server in servers:
            stack.callback(server.kill)
        yield Cluster(storage, *servers)
