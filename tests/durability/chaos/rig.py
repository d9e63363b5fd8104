"""Servers for a chaos run: a copy of the product, perhaps broken on purpose, with a probe."""

import json
import shutil
import subprocess
import sys
import time
from collections import Counter, defaultdict
from datetime import UTC, datetime
from pathlib import Path

import psutil

from storage.event_streams import KEPT_SECONDS
from tests.support.process import HOST
from tests.support.server import REPOSITORY, Server
from tests.support.storage import APPLICATION
from tests.support.tool_server import ToolServer
from tests.support.waiting import eventually

SETTLING_SECONDS = KEPT_SECONDS + 25
CLOCK_OFFSET = time.time() - time.monotonic()
# Each shows that the checks can fail: a file, some of its text, and what replaces that.
BREAKAGES = {
    "fence": [
        ("models/runs.py", "(cls.epoch == epoch) & cls.live()", "(cls.epoch > 0)"),
        ("engine/runs/store.py", " & (Run.worker == worker_id)", ""),
        ("storage/event_streams.py", "if owner > epoch then", "if false then"),
    ],
    "reservations": [
        ("engine/billing/budgets.py", "if reserved >= left:", "if False:"),
    ],
    "joins": [
        ("engine/generation/joining.py", "opening.startswith(_REMARKS)", "False"),
    ],
    "write-ahead": [
        ("engine/runs/events/durable_logs.py", "_GROUP_SECONDS = 0.05", "_GROUP_SECONDS = 0.3"),
        ("engine/runs/events/durable_logs.py", "if isinstance(event, Ended):", "if True:"),
    ],
    "tool-takeover": [
        ("engine/runs/store.py", "row.takeovers < MAX_TAKEOVERS", "(is_woken or not row.steps)"),
    ],
    "tool-repeats": [
        ("engine/tools/loop.py", "may_have_run = run.is_resumed_step", "may_have_run = False"),
    ],
    "approvals": [
        ("engine/tools/loop.py", "if call.pause and not (answer and answer.approve):", "if False:"),
        ("engine/tools/approvals.py", "if is_news and all(", "if is_news and any("),
    ],
    "tool-results": [
        ("engine/runs/run.py", "RemoteCalls(self.log.events)", "RemoteCalls()"),
    ],
    "tool-outcomes": [
        ("core/remote_calls.py", "if call.began_at is not None or may_have_begun:", "if False:"),
        ("engine/tools/loop.py", '{reason}", "denied")', '{reason}", None)'),
    ],
    "sdk-retries": [
        ("blueprints/http/starting.py", '"X-Stainless-Retry-Count"', '"X-Never-Sent"'),
    ],
    "lagging-replica": [
        ("engine/runs/rewinds.py", "run.stored.has_tools", "False"),
        ("engine/runs/events/durable_logs.py", "if run.kind.is_repeatable:", "if True:"),
    ],
}
_PROBE = """

_post_worker_init = post_worker_init


def post_worker_init(worker):
    import gc, gevent, greenlet

    def count_when_asked(path):
        while True:
            if path.exists() and not path.read_text():
                found = [o for o in gc.get_objects() if isinstance(o, greenlet.greenlet)]
                hub = gevent.get_hub()  # the thread pool's greenlets come and go by themselves
                path.write_text("|".join(repr(one) for one in found if one and one.parent is hub))
                del found
            gevent.sleep(0.2)

    _post_worker_init(worker)
    gevent.spawn(count_when_asked, Path(f"greenlets.{os.getpid()}"))
"""


def clock(monotonic):
    """As in the servers' logs."""
    return datetime.fromtimestamp(monotonic + CLOCK_OFFSET, UTC).strftime("%H:%M:%S.%f")[:-3]


def copy_product(folder, breakage):
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "*.py", "*.toml"]
    listing.append(":!tests")
    for name in subprocess.check_output(listing, cwd=REPOSITORY, text=True).split():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(REPOSITORY / name, folder / name)
    with (folder / "gunicorn.conf.py").open("a") as config:
        config.write(_PROBE)
    for name, old, new in BREAKAGES.get(breakage, ()):
        source = (folder / name).read_text()
        assert old in source, f"{name} no longer holds {old!r}"
        (folder / name).write_text(source.replace(old, new))
    return folder


class ProbedServer(Server):
    def __init__(self, folder, storage, product, **settings):
        super().__init__(
            folder, storage, PYTHONPATH=product, REJOINDER_DRAIN_SECONDS=0.3, **settings
        )
        self._product = product

    def command(self):
        return [*super().command()[:-2], self._product / "gunicorn.conf.py", "wsgi:app"]

    def greenlets(self, pid):
        path = self.folder / f"greenlets.{pid}"
        path.write_text("")
        return eventually(path.read_text).split("|")


class RecordingToolServer(ToolServer):
    def command(self):
        return [sys.executable, "-P", Path(__file__).with_name("tool_app.py"), HOST, str(self.port)]

    def arrivals(self):
        """By the key that each call has for an argument."""
        by_key = defaultdict(list)
        for line in map(json.loads, (self.folder / "record.jsonl").read_text().splitlines()):
            by_key[line["key"]].append(line)
        return by_key


def level(servers, storage):
    """What the workers hold at this moment."""
    peers = {storage.redis.port: "Redis connections"}
    held = Counter(dict.fromkeys([*peers.values(), "other connections"], 0))
    for server in servers:
        for pid in server.worker_pids:
            held["greenlets"] += len(server.greenlets(pid))
            links = [link for link in psutil.Process(pid).net_connections() if link.raddr]
            held.update(peers.get(link.raddr.port, "other connections") for link in links)
    ours = f"SELECT 1 FROM information_schema.processlist WHERE user = '{APPLICATION}'"
    held["MySQL connections"] = len(storage.query(ours))
    held["Redis keys"] = len(redis_keys(storage))
    return dict(held)


def redis_keys(storage):
    """Without those that stay for hours by design: marks, and the digests of responses' inputs."""
    with storage.redis.connect() as redis:
        keys = map(bytes.decode, redis.keys())
    return [key for key in keys if key.split(":")[1] not in ("mark", "response-input")]


def settled(servers, storage, goal=None):
    """The lowest level seen of each thing, as periodic tasks hold a connection now and then."""
    for server in servers:
        server.anonymous.close()
    lowest, deadline = (
        level(servers, storage),
        time.monotonic() + (SETTLING_SECONDS if goal else 11),
    )
    while time.monotonic() < deadline and not (goal and all(lowest[k] <= goal[k] for k in goal)):
        time.sleep(0.3)
        lowest = {name: min(count, lowest[name]) for name, count in level(servers, storage).items()}
    return lowest
