"""One release serves a database: an upgrade is stop, migrate, start."""

import signal
import subprocess

import psutil
import pytest

from tests.durability.story import Story
from tests.files.test_temporary_files import CONTENT, frozen_reader
from tests.support import documents
from tests.support.back_ends import both_back_ends
from tests.support.catalogue import Catalogue
from tests.support.client import expect
from tests.support.files import add_embedder, embedding, search, upload, when_complete, when_read
from tests.support.prerequisites import require_commit
from tests.support.reply import Reply
from tests.support.script import Pause
from tests.support.server import REPOSITORY, Server
from tests.support.storage import ProductionStorage
from tests.support.tools import Registered, Turn
from tests.support.waiting import eventually

pytestmark = both_back_ends

LAST_RELEASE = "8b10571ddde827cdfb07e9319baa191d809a4a3a"  # 0.2.0
ONE_WORKER = {"WEB_CONCURRENCY": 1, "REJOINDER_DRAIN_SECONDS": 1}
STEPS = "Stop it on every host, back up, run `rejoinder migrate`, and then start this release."
OUTDATED = "A later release has migrated this database (9999_later)"


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """A kind of server: the last release."""
    require_commit(LAST_RELEASE)
    code = tmp_path_factory.mktemp("release")
    archive = subprocess.check_output(["git", "archive", LAST_RELEASE], cwd=REPOSITORY)
    subprocess.run(["tar", "-x", "-C", code], input=archive, check=True)

    class Released(Server):
        def command(self):
            return [*super().command()[:-2], code / "gunicorn.conf.py", "wsgi:app"]

        def environment(self):
            return super().environment() | {"PYTHONPATH": str(code)}

    return Released


def test_what_the_last_release_had_begun_is_finished(
    new_server, released, storage, tool_server, pause
):
    old, new = new_server(released, **ONE_WORKER).start(), new_server(**ONE_WORKER)
    api, catalogue = old.admin, Catalogue(old.admin)  # which outlives the server
    tools = Registered.by(api, tool_server.url)
    asking = catalogue.add().play(tools.calling("send_mail", to="a"), Reply("Sent."))
    asked = Turn.send(api, asking, tools)
    [call] = asked.pending()

    embedder, embedding_pause = add_embedder(catalogue), Pause()
    embedder.play(embedding(), lambda sent: [embedding_pause, *embedding()(sent)], embedding())
    pages = [f"Page number {number}" for number in range(99)]
    files = {"file_ids": [upload(api, documents.pdf(*pages, "Dogs are welcome."))]}
    store = expect(api.post("/v1/vector_stores", files), 200)["id"]
    embedding_pause.wait_until_reached()
    unread = upload(api, CONTENT)
    frozen_reader(psutil.Process(*old.worker_pids))

    story = Story.begin(api, catalogue.add().play(Reply("One", pause), Reply(" two"))).until("One")
    looking = catalogue.add().play(
        tools.calling("look_up", key="k"), Reply("Un", Pause()), Reply(" deux")
    )
    looked = Turn.send(api, looking, tools)
    looked.follow().read_until("Un").close()

    refused = new.run("migrate")
    assert (refused.returncode, STEPS in refused.stderr) == (1, True)
    assert api.read(f"/v1/files/{unread}")["status"] == "uploaded"

    api.close()
    old.stop()
    assert "Applied 0018_run_state." in new.run("migrate").stdout
    api = new.start().client(api.token)

    assert when_read(api, unread)["status"] == "processed"
    assert search(api, when_complete(api, store), "puppy")[0] == "Dogs are welcome."
    expect(asked.via(api).answer(call), 200)
    assert asked.via(api).finish().outcomes == ["Sent to a."]
    if isinstance(storage, ProductionStorage):
        assert story.resumed(api) == "One two"
        story.assert_stored(api, "One two")
        assert looked.via(api).finish().detail["output_text"] == "Un deux"
    else:  # without Redis a reply is not handed over, but ended with the text that it has
        story.assert_stored(api, "One", "failed")
        assert looked.via(api).finish("failed").detail["output_text"] == "Un"
    assert len(tool_server.calls()) == 2
    catalogue.close_upstreams()


def test_nothing_is_migrated_under_a_worker_but_a_killed_one_is_waited_out(new_server, storage):
    server = new_server(**ONE_WORKER).start()
    [worker] = server.worker_pids
    storage.query("DELETE FROM schema_migration WHERE name LIKE '0019%'")

    server.signal(signal.SIGHUP)
    second = new_server(**ONE_WORKER).spawn()

    assert (second.wait_for_exit(), STEPS in second.log) == (1, True)
    eventually(lambda: "The reload is cancelled" in server.log)
    assert STEPS in server.log
    assert server.admin.ask(server.catalogue.add()).text == "Hello there"
    assert server.worker_pids == [worker]

    server.kill()

    assert storage.query("SELECT id FROM worker")
    assert "Applied 0019" in server.run("migrate").stdout


def test_a_worker_drains_when_a_later_release_has_migrated(new_server, storage, pause):
    server = new_server(WEB_CONCURRENCY=1).start()
    model = server.catalogue.add().play(Reply("One", pause, " two"))
    story = Story.begin(server.admin, model).until("One")

    storage.query("INSERT INTO schema_migration VALUES (9999, '9999_later', '2030-01-01')")

    eventually(lambda: f"This worker is draining. {OUTDATED}" in server.log)
    pause.release()
    assert story.live.finish().text == "One two"
    server.anonymous.close()
    assert server.wait_for_exit() != 0
    assert storage.query("SELECT id FROM worker") == ()

    again = new_server().spawn()
    assert (again.wait_for_exit(), OUTDATED in again.log) == (1, True)
    assert OUTDATED in again.run("migrate").stderr
    assert OUTDATED in again.run("doctor").stdout
