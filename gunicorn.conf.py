"""gunicorn's settings and hooks. The master reads this before gevent patches anything."""

import gc
import json
import os
import resource
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gevent
from gunicorn import glogging, util

_BOOT_SECONDS = 8
_SHUTDOWN_KEEPALIVE_SECONDS = 6  # the vendors' SDKs reuse a connection for 5 s
_METRICS = "PROMETHEUS_MULTIPROC_DIR"  # where the workers write their metrics
_BOOTED = "REJOINDER_BOOTED_FILE"  # exists once any worker has booted; wsgi.py reads it
_HERE = Path(__file__).resolve().parent


def _read_settings() -> Any:
    """A module of ours that was left in the master would outlive a reload with new code."""
    sys.path.insert(0, str(_HERE))
    from settings import CannotStart, Settings  # noqa: PLC0415

    try:
        return Settings.load()
    except CannotStart as error:
        sys.exit(str(error))
    finally:
        del sys.path[0]
        for name in [name for name in sys.modules if name.partition(".")[0] == "settings"]:
            del sys.modules[name]


_settings = _read_settings()
_logs = runpy.run_path(str(_HERE / "core/library_logs.py"))  # run, and so not left either


class _JsonLogger(glogging.Logger):
    def setup(self, cfg: Any) -> None:
        super().setup(cfg)
        for handler in self.error_log.handlers:
            handler.setFormatter(_logs["JsonFormatter"]())

    def exception(self, message: str, *args: Any, **options: Any) -> None:
        if isinstance(sys.exception(), TimeoutError):
            self.warning("A client stopped reading, so its connection is closed.")
        else:
            super().exception(message, *args, **options)


pythonpath = str(_HERE)
bind = _settings.bind
workers = _settings.workers
worker_class = "gevent"
worker_connections = 20_000
backlog = 8192
# A request that crosses our closing of an idle connection is lost, so the client must close first.
# Most pools and load balancers do so within 90 s.
keepalive = 125
loglevel = "warning"
logger_class = _JsonLogger
control_socket_disable = True
# A worker that is shutting down must outlive its own wait for live runs.
timeout = graceful_timeout = int(_settings.drain_seconds) + 10


def on_starting(server: Any) -> None:
    """Each open stream holds two sockets, so take as many as the system allows."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 65536 if most == resource.RLIM_INFINITY else most
    resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, most))
    if server.num_workers > 1 and not _settings.redis_url:
        sys.exit("More than one worker needs REDIS_URL.")
    if status := _migrate(server):
        sys.exit(status)
    os.environ[_METRICS] = tempfile.mkdtemp(prefix="rejoinder-metrics-")


def _migrate(server: Any) -> int:
    """Before any worker starts, as gunicorn kills one that takes longer than `timeout` to boot."""
    if not (server.app.app_uri.endswith("wsgi:app") and "gevent" in server.cfg.worker_class_str):
        return 0  # another application may bring its own settings
    path = os.pathsep.join(filter(None, [str(_HERE), os.getenv("PYTHONPATH")]))
    command = [sys.executable, "-P", "-m", "models.migrations"]
    return subprocess.call(command, env=os.environ | {"PYTHONPATH": path})


def when_ready(server: Any) -> None:
    _logs["announce"](f"Rejoinder listens at {', '.join(map(str, server.LISTENERS))}")


def on_reload(server: Any) -> None:
    """gunicorn retires the old workers once it has forked new ones. Wait until those serve."""
    if _migrate(server):  # the old workers serve meanwhile
        _cancel_reload(server)
        return
    newest_old = server.worker_age

    def retire_when_replaced() -> None:
        del server.manage_workers
        booting = {w: w.tmp.last_update() for w in server.WORKERS.values() if w.age > newest_old}
        deadline = time.monotonic() + _BOOT_SECONDS
        while time.monotonic() < deadline and any(
            w.tmp.last_update() == at for w, at in booting.items()
        ):
            time.sleep(0.05)
        server.manage_workers()

    server.manage_workers = retire_when_replaced


def _cancel_reload(server: Any) -> None:
    """New workers would fail to boot, and gunicorn would then stop the old ones too."""
    _logs["announce"]("The reload is cancelled. The running workers go on serving.")

    def keep_workers() -> None:
        del server.spawn_worker, server.manage_workers
        for worker in server.WORKERS.values():  # gunicorn waits for the older ones to exit
            server.worker_age += 1
            worker.age = server.worker_age

    server.spawn_worker, server.manage_workers = lambda: None, keep_workers


def post_fork(server: Any, worker: Any) -> None:
    gc.set_threshold(10_000)  # the default collects far too often, above all during the imports
    os.environ[_BOOTED] = str(Path(os.environ[_METRICS], "booted"))


def post_worker_init(worker: Any) -> None:
    """gunicorn waits only for connections, and has no hook for the start of a shutdown."""
    Path(os.environ[_BOOTED]).touch()
    gevent.config.track_greenlet_tree = False  # it copies the stack at each spawn
    gc.freeze()  # what was allocated at startup is never garbage, so need not be scanned again
    util.write_error = _write_error
    idle = _IdleConnections(worker.cfg.keepalive)
    worker.timeout_ctx = idle.waiting

    def drain_on_shutdown() -> None:
        while worker.alive:
            gevent.sleep(0.1)
        gevent.spawn(worker.wsgi.extensions["lifespan"].drain)
        while True:
            gevent.get_hub().loop.run_callback(idle.close, _SHUTDOWN_KEEPALIVE_SECONDS)
            gevent.sleep(0.1)

    gevent.spawn(drain_on_shutdown)


def _write_error(client: Any, status: int, reason: str, _: str) -> None:
    """For a request that is not valid HTTP. gunicorn's own page quotes it, with any key in it."""
    advice = "Check the request line, and that each header reads `Name: value`."
    body = json.dumps({"error": {"message": f"{reason}. {advice}" if status < 500 else reason}})
    head = f"HTTP/1.1 {status} {reason}\r\nConnection: close\r\nContent-Type: application/json"
    util.write_nonblock(client, f"{head}\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode())


class _IdleConnections:
    """Connections that wait for a request. A shutdown must not wait out their keep-alive."""

    def __init__(self, keepalive: float) -> None:
        self._keepalive = keepalive
        self._waiting: dict[Any, tuple[gevent.Timeout, float]] = {}

    @contextmanager
    def waiting(self) -> Iterator[None]:
        with gevent.Timeout(self._keepalive, False) as timeout:
            self._waiting[gevent.getcurrent()] = (timeout, time.monotonic())
            try:
                yield
            finally:
                del self._waiting[gevent.getcurrent()]

    def close(self, idle_seconds: float) -> None:
        """Runs in the hub, as gevent's own timeouts do."""
        for greenlet, (timeout, since) in list(self._waiting.items()):
            if time.monotonic() - since >= idle_seconds:
                greenlet.throw(timeout)


def worker_exit(server: Any, worker: Any) -> None:
    if app := getattr(worker, "wsgi", None):
        app.extensions["lifespan"].close()


def child_exit(server: Any, worker: Any) -> None:
    """A dead worker's counters still count, but its gauge of open streams does not."""
    Path(os.environ[_METRICS], f"gauge_livesum_{worker.pid}.db").unlink(missing_ok=True)


def on_exit(server: Any) -> None:
    shutil.rmtree(os.environ[_METRICS], ignore_errors=True)
