"""Servers, a database and a Redis that a test may break."""

import contextlib
from dataclasses import dataclass

import pytest

from tests.support.server import Server
from tests.support.storage import MySQL, ProductionStorage, Redis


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

    def row(self, run_id):
        return self.storage.query(f"SELECT status, epoch FROM run WHERE id = '{run_id}'")[0]


@pytest.fixture(scope="session")
def breakable_mysql(tmp_path_factory):
    with MySQL(tmp_path_factory.mktemp("breakable")) as mysql:
        yield mysql


@pytest.fixture
def cluster(breakable_mysql, tmp_path):
    if not breakable_mysql.is_running:
        breakable_mysql.start()
    with contextlib.ExitStack() as stack:
        redis = stack.enter_context(Redis(tmp_path / "redis"))
        storage = ProductionStorage(breakable_mysql, breakable_mysql.create_database(), redis)
        settings = {"WEB_CONCURRENCY": 1, "REJOINDER_DRAIN_SECONDS": 1}
        servers = [Server(tmp_path / name, storage, **settings) for name in ("first", "second")]
        for server in servers:
            stack.callback(server.spawn().kill)
        yield Cluster(storage, *(server.wait_until_ready() for server in servers))
