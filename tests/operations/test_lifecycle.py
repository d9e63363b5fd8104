"""Starting, restarting and stopping."""

import select
import signal
import sys
from http.client import HTTPConnection

from tests.support.back_ends import embedded_only, production_only
from tests.support.client import expect
from tests.support.process import HOST
from tests.support.reply import Reply
from tests.support.server import REPOSITORY, Server
from tests.support.waiting import PATIENCE, eventually


@production_only
def test_two_servers_may_migrate_an_empty_database_at_once(new_server):
    servers = [new_server().spawn(), new_server().spawn()]

    for server in servers:
        server.wait_until_ready()
        eventually(lambda server=server: len(server.worker_pids) == 2)

    for server in servers:
        assert len(expect(server.admin.get("/v1/users"), 200)["items"]) == 1
        assert "Traceback" not in server.log


class WithASlowWorker(Server):
    """Its second worker does not boot until the file `go` exists."""

    def command(self):
        (config := self.folder / "slow.conf.py").write_text(f"""
import os, runpy, time
globals().update(runpy.run_path({str(REPOSITORY / "gunicorn.conf.py")!r}))
usual = post_fork

def post_fork(server, worker):
    usual(server, worker)
    while worker.age == 2 and not os.path.exists("go"):
        time.sleep(0.02)
""")
        return [sys.executable, "-m", "gunicorn", "-c", config, "wsgi:app"]


@production_only
def test_a_failure_while_one_worker_boots_does_not_stop_those_that_serve(new_server, storage):
    server = new_server(WithASlowWorker).start()
    first = eventually(lambda: len(pids := server.worker_pids) == 2 and set(pids))

    storage.query("RENAME TABLE user TO away")
    (server.folder / "go").touch()

    eventually(lambda: set(server.worker_pids) - first)
    storage.query("RENAME TABLE away TO user")
    server.wait_until_ready()
    assert len(first & set(server.worker_pids)) == 1


@production_only
def test_a_database_on_which_no_worker_can_boot_stops_the_server(new_server, storage):
    server = new_server()
    assert server.run("migrate").returncode == 0
    storage.query("RENAME TABLE user TO away")

    assert server.spawn().wait_for_exit() != 0
    assert "user' doesn't exist" in server.log


def test_logins_keys_and_providers_outlive_a_restart(new_server):
    before = new_server().start()
    model = before.catalogue.add()
    tokens = [before.admin.token, before.admin.with_new_key().token]
    assert before.stop() == 0

    after = new_server().start()

    for token in tokens:
        assert after.client(token).ask(model).text == "Hello there"
    assert model.requests[-1].headers["Authorization"] == f"Bearer {model.api_key}"


@embedded_only
def test_the_generated_secret_and_the_database_are_private_to_their_owner(new_server, storage):
    new_server().start()

    def is_private(path):
        return path.stat().st_mode & 0o077 == 0

    assert is_private(storage.folder) or all(map(is_private, storage.folder.iterdir()))


@embedded_only
def test_a_shutdown_lets_a_live_run_finish(new_server, pause):
    server = new_server().start()
    model = server.catalogue.add().play(Reply("a", pause, "b"))
    stream = server.admin.open_stream(model).read_until("a")

    server.signal(signal.SIGTERM)
    eventually(lambda: not server.is_ready())
    pause.release()

    assert (stream.finish().text, stream.answer.finish) == ("ab", "stop")
    server.anonymous.close()
    assert server.wait_for_exit() == 0


@embedded_only
def test_a_run_that_outlasts_the_drain_ends_with_an_error(new_server, pause):
    server = new_server(REJOINDER_DRAIN_SECONDS=1).start()
    model = server.catalogue.add().play(Reply("a", pause))
    stream = server.admin.open_stream(model).read_until("a")

    server.signal(signal.SIGTERM)

    assert stream.finish().error
    server.anonymous.close()
    assert server.wait_for_exit() == 0


@embedded_only
def test_an_idle_connection_stays_open_but_does_not_hold_up_a_shutdown(new_server):
    server = new_server().start()
    server.anonymous.close()
    reused, idle = (HTTPConnection(HOST, server.port, timeout=PATIENCE) for _ in range(2))
    for connection in (reused, idle):
        connection.request("GET", "/health")
        connection.getresponse().read()

    closed, _, _ = select.select([reused.sock], [], [], 6.5)  # longer than the SDKs' pools wait
    reused.request("GET", "/health")

    assert (closed, reused.getresponse().status) == ([], 200)
    reused.close()
    assert server.stop() == 0
    assert idle.sock.recv(1) == b""
    assert "graceful timeout" not in server.log
