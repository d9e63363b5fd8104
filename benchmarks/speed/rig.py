"""The processes of a benchmark, and what they use."""

import json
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
        config = {
            "model_list": [{"model_name": "bench", "litellm_params": model}],
            "general_settings": {"master_key": self.KEY},
            "litellm_settings": {"telemetry": False},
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


class Rejoinder(Server):
    def command(self) -> list[str]:
        return [str(_ENVIRONMENTS / "rejoinder/bin/python"), *super().command()[1:]]


class DurableMySQL(MySQL):
    """As it would be run for real: each commit is flushed to disk. All data fits in its memory."""

    def command(self) -> list[str]:
        durable = ["--innodb-flush-log-at-trx-commit=1", "--innodb-log-file-size=256M"]
        durable.append("--max-allowed-packet=128M")
        return [*super().command(), "--innodb-buffer-pool-size=3G", *durable]


class Rig:
    """What every measurement shares: an upstream, MySQL and Redis."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self.folder = folder
        self.upstream = stack.enter_context(Upstream(folder / "upstream"))
        self.mysql = stack.enter_context(DurableMySQL(folder / "mysql"))
        self.redis = stack.enter_context(Redis(folder / "redis"))

    @contextmanager
    def rejoinder(self, workers: int = 1) -> Iterator[Any]:
        """In production mode on an empty database, with a project's key and a priced model."""
        storage = ProductionStorage(self.mysql, self.mysql.create_database(), self.redis)
        with Rejoinder(self.folder / storage.database, storage, WEB_CONCURRENCY=workers) as server:
            config = {"baseURL": self.upstream.url, "apiKey": "none", "timeout": 600_000}
            provider = server.catalogue.post_provider(baseConfig=config).json()["provider"]
            price = {"price": {"input": 1, "output": 2}}
            server.catalogue.post_model(provider["id"], modelKey="bench", modelConfig=price)
            server.address = Address(server.port, server.admin.add_project()["api_key"])
            yield server


def _tree(process: Any) -> list[psutil.Process]:
    root = psutil.Process(process.pid)
    return [root, *root.children(recursive=True)]


def cpu_ms(process: Any) -> float:
    return 1000 * sum(sum(member.cpu_times()[:2]) for member in _tree(process))


def memory(process: Any) -> int:
    """Resident bytes. Pages that a master and its workers share are counted for each."""
    return sum(member.memory_info().rss for member in _tree(process))


def peak_memory(pid: int) -> int:
    with open(f"/proc/{pid}/status") as status:
        return next(int(line.split()[1]) * 1024 for line in status if line.startswith("VmHWM"))


def seconds_to_start(process: Any) -> float:
    """Of a restart, so that neither side is compiling or migrating."""
    process.kill()
    began = time.perf_counter()
    process.start()
    return time.perf_counter() - began
