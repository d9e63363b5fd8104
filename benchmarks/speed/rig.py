"""The processes of a benchmark, and what they use."""

import json
import re
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
import requests

from benchmarks.speed.load import Address
from tests.support.process import HOST, Process
from tests.support.server import REPOSITORY, Server
from tests.support.storage import MySQL, ProductionStorage, Redis

MEGABYTE = 2**20
_ENVIRONMENTS = REPOSITORY / ".venv-bench"


class Upstream(Process):
    def command(self) -> list[str]:
        return [sys.executable, "-m", "benchmarks.speed.upstream", str(self.port)]

    def environment(self) -> dict[str, str]:
        return {"PYTHONPATH": str(REPOSITORY)}

    def is_ready(self) -> bool:
        with suppress(OSError), socket.create_connection((HOST, self.port)):
            return True
        return False

    @property
    def url(self) -> str:
        return f"http://{HOST}:{self.port}/v1"


class LiteLLM(Process):
    """With a master key, and no database, cache or telemetry."""

    KEY = "sk-only-for-this-benchmark"

    def __init__(self, folder: Path, upstream: Upstream) -> None:
        super().__init__(folder)
        self.address = Address(self.port, self.KEY)
        model = {"model": "openai/bench", "api_base": upstream.url, "api_key": "none"}
        chat_only = {"use_chat_completions_api": True}  # the upstream speaks nothing else
        config = {
            "model_list": [{"model_name": "bench", "litellm_params": model | chat_only}],
            "general_settings": {"master_key": self.KEY},
            "litellm_settings": {
                "telemetry": False,
                "use_chat_completions_url_for_anthropic_messages": True,
            },
        }
        (folder / "config.yaml").write_text(json.dumps(config))

    def command(self) -> list[str]:
        where = ["--host", HOST, "--port", str(self.port), "--num_workers", "1"]
        program = str(_ENVIRONMENTS / "litellm/bin/litellm")
        return [program, "--config", "config.yaml", "--telemetry", "False", *where]

    def environment(self) -> dict[str, str]:
        return {**super().environment(), "LITELLM_LOCAL_MODEL_COST_MAP": "True"}

    def is_ready(self) -> bool:
        with suppress(requests.ConnectionError), requests.Session() as session:
            session.trust_env = False
            return session.get(f"http://{HOST}:{self.port}/health/liveliness").ok
        return False


class TensorZero(Process):
    """The Rust gateway in its Python package, with no analytics, observability or database."""

    _CONFIG = """
[gateway]
disable_pseudonymous_usage_analytics = true
observability.enabled = false

[models.bench]
routing = ["upstream"]

[models.bench.providers.upstream]
type = "openai"
model_name = "bench"
api_base = "{url}/"
api_key_location = "none"
"""
    _PROGRAM = """
import os, signal, tensorzero
none = dict.fromkeys(["clickhouse_url", "postgres_url", "valkey_url"])
gateway = tensorzero._start_http_gateway(config_file="config.toml", async_setup=False, **none)
print("process", os.getpid(), "listens at", gateway.base_url, flush=True)
signal.pause()
"""

    def __init__(self, folder: Path, upstream: Upstream) -> None:
        super().__init__(folder)
        (folder / "config.toml").write_text(self._CONFIG.format(url=upstream.url))

    def command(self) -> list[str]:
        return [str(_ENVIRONMENTS / "tensorzero/bin/python"), "-c", self._PROGRAM]

    def environment(self) -> dict[str, str]:
        return {**super().environment(), "TENSORZERO_DISABLE_PSEUDONYMOUS_USAGE_ANALYTICS": "1"}

    def is_ready(self) -> bool:
        """It picks its own port."""
        if found := re.search(rf"process {self.pid} listens at http://[\d.]+:(\d+)", self.log):
            model = {"model": "tensorzero::model_name::bench"}
            self.address = Address(int(found[1]), "none", "/openai", model)
        return bool(found)


class Rejoinder(Server):
    def command(self) -> list[str]:
        return [str(_ENVIRONMENTS / "rejoinder/bin/python"), *super().command()[1:]]


class Checkout(Server):
    """The code in `root`, with this environment's libraries."""

    def __init__(self, folder: Path, storage: Any, root: Path, **settings: Any) -> None:
        super().__init__(folder, storage, PYTHONPATH=root, **settings)
        self._root = root

    def command(self) -> list[Any]:
        return [sys.executable, "-m", "gunicorn", "-c", self._root / "gunicorn.conf.py", "wsgi:app"]


class DurableMySQL(MySQL):
    """As it would be run for real: each commit is flushed to disk. All data fits in its memory."""

    def command(self) -> list[str]:
        return [
            *super().command(),
            "--innodb-buffer-pool-size=3G",
            "--innodb-flush-log-at-trx-commit=1",
            "--sync-binlog=1",
            f"--innodb-{'log-file-size' if self.is_mariadb else 'redo-log-capacity'}=256M",
            "--max-allowed-packet=128M",
        ]


class Rig:
    """What every measurement shares: an upstream, MySQL and Redis."""

    def __init__(self, folder: Path, stack: ExitStack, mysql: type = DurableMySQL) -> None:
        self.folder = folder
        self.upstream = stack.enter_context(Upstream(folder / "upstream"))
        self.mysql = stack.enter_context(mysql(folder / "mysql"))
        self.redis = stack.enter_context(Redis(folder / "redis"))

    def new_storage(self) -> Any:
        return ProductionStorage(self.mysql, self.mysql.create_database(), self.redis)

    @contextmanager
    def rejoinder(
        self, workers: int = 1, storage: Any = None, kind: type = Rejoinder, **settings: Any
    ) -> Iterator[Any]:
        """In production mode on an empty database, with a project's key and a listed price."""
        storage = storage or self.new_storage()
        folder = self.folder / storage.database
        with kind(folder, storage, WEB_CONCURRENCY=workers, **settings) as server:
            config = {"baseURL": self.upstream.url, "apiKey": "none", "timeout": 600_000}
            provider = server.catalogue.post_provider(baseConfig=config).json()["provider"]
            server.provider_id = provider["id"]
            listed = {"baseModel": "gpt-4o-mini"}
            server.catalogue.post_model(provider["id"], modelKey="bench", modelConfig=listed)
            server.address = Address(server.port, server.admin.add_project()["api_key"])
            yield server


def _tree(process: Any) -> list[psutil.Process]:
    root = psutil.Process(process.pid)
    return [root, *root.children(recursive=True)]


def cpu_ms(process: Any) -> float:
    """By each process's CPU clock, as the times in /proc move in steps of 10 ms."""
    clocks = (~member.pid << 3 | 2 for member in _tree(process))  # as clock_getcpuclockid gives
    return 1000 * sum(map(time.clock_gettime, clocks))


def memory(process: Any) -> int:
    """Resident bytes. Pages that a master and its workers share are counted for each."""
    return sum(member.memory_info().rss for member in _tree(process))


def proportional_memory(process: Any) -> int:
    """The same, with each shared page divided among the processes that use it."""
    return sum(member.memory_full_info().pss for member in _tree(process))


def peak_memory(pid: int) -> int:
    with open(f"/proc/{pid}/status") as status:
        return next(int(line.split()[1]) * 1024 for line in status if line.startswith("VmHWM"))


def seconds_to_start(process: Any) -> float:
    """Of a restart, so that neither side is compiling or migrating."""
    process.kill()
    began = time.perf_counter()
    process.start()
    return time.perf_counter() - began
