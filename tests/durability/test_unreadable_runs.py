"""A run that a newer release wrote, or that is damaged, harms no other and can be stopped."""

import json
import uuid

import pytest

from tests.durability.story import Story
from tests.support.apis import LITE
from tests.support.client import expect
from tests.support.reply import Reply
from tests.support.run_stream import follow_run
from tests.support.waiting import eventually

UNKNOWN = {"type": "from_the_future", "more": [1]}
HALF_A_REPLY = json.dumps({"items": [{"type": "began"}, 3, UNKNOWN], "text": "One"})


def abandon(server, model, **columns):
    """A turn's run, as a worker that is gone left it. It is a copy of a real one."""
    original = Story.begin(server.admin, model)
    original.live.finish()
    run_id, table = str(uuid.uuid4()), f"copy_{uuid.uuid4().hex}"
    values = {"id": run_id, "status": "running", "worker": "", "reply_id": None, "version": 2}
    values |= {"trace": HALF_A_REPLY} | columns
    with server.storage.mysql.connect(server.storage.database, autocommit=True) as link:
        cursor = link.cursor()
        cursor.execute(
            f"CREATE TEMPORARY TABLE {table} SELECT * FROM run WHERE id = %s", [original.run_id]
        )
        cursor.execute(
            f"UPDATE {table} SET {', '.join(f'`{name}` = %s' for name in values)}",
            [*values.values()],
        )
        cursor.execute(f"INSERT INTO run SELECT * FROM {table}")
    model.requests.clear()
    return run_id


def row(server, run_id, columns):
    return server.storage.query(f"SELECT {columns} FROM run WHERE id = '{run_id}'")[0]


def assert_another_run_is_taken_over(server):
    other = abandon(server, server.catalogue.add(), trace=None)
    assert follow_run(server.admin, other).finish().text == "Hello there"


def test_an_unknown_event_is_skipped_and_the_reply_goes_on(cluster, pause):
    story = Story.begin(cluster.here, cluster.add_model(Reply("One", pause), Reply(" two")))
    neighbour = Story.begin(cluster.here, cluster.add_model(Reply("Un", pause), Reply(" deux")))
    watchers = [
        follow_run(cluster.there, s.run_id) for s in (story.until("One"), neighbour.until("Un"))
    ]

    cluster.first.kill()
    with cluster.storage.redis.connect() as redis:
        [(last, _)] = redis.xrevrange(key := f"rejoinder:log:{story.run_id}", count=1)
        redis.xadd(key, {"e": json.dumps([UNKNOWN])}, f"1-{int(last.split(b'-')[1]) + 1}")
    cluster.storage.query("UPDATE run SET worker = '' WHERE worker IS NOT NULL")

    assert [watcher.finish().text for watcher in watchers] == ["One two", "Un deux"]
    story.assert_stored(cluster.there, "One two")
    assert json.dumps(UNKNOWN, separators=",:") in cluster.row(story.run_id, "trace")[0]


def test_a_run_with_an_unknown_event_can_be_stopped(here, pause):
    model = here.catalogue.add().play(Reply("Original"), Reply(pause))
    run_id = abandon(here, model)
    eventually(lambda: row(here, run_id, "epoch") == (2,))

    expect(here.admin.interrupt(run_id), 200)

    assert follow_run(here.admin, run_id).finish().last["interrupted"] is True
    assert here.admin.read(f"/v1/runs/{run_id}")["output_text"] == "One"


@pytest.mark.parametrize(
    "newer",
    [{"format": 99}, {"purpose": "newer"}, {"format": 99, "recipe": "[2]", "trace": "[2]"}],
    ids=["format", "kind", "unreadable"],
)
def test_a_newer_run_is_left_alone_and_can_be_read_and_stopped(here, there, newer):
    model = here.catalogue.add()
    run_id = abandon(here, model, **newer)
    stored = row(here, run_id, "trace")

    assert_another_run_is_taken_over(here)
    assert (row(here, run_id, "worker, epoch"), model.requests) == (("", 1), [])
    detail = there.admin.read(f"/v1/runs/{run_id}")
    assert detail["status"] == "running"
    expect(there.admin.get(f"/v1/chat/sessions/{detail['conversation_id']}/history"), 200)
    watcher = follow_run(there.admin, run_id)

    expect(there.admin.interrupt(run_id), 200)

    assert watcher.finish().last["interrupted"] is True
    assert there.admin.read(f"/v1/runs/{run_id}")["status"] == "cancelled"
    assert (row(here, run_id, "trace") == stored) is ("format" in newer)
    expect(there.admin.delete(f"/v1/conversations/{detail['conversation_id']}"), 204)


def test_a_run_that_fails_to_resume_three_times_is_failed_with_its_text(here):
    model = here.catalogue.add()
    run_id = abandon(here, model, recipe="not JSON")

    events = follow_run(here.admin, run_id).finish()

    assert (events.text, events.last["code"]) == ("One", "resume_failed")
    assert row(here, run_id, "status, failed_resumes, epoch") == ("failed", 2, 4)
    assert here.storage.query(f"SELECT text FROM message WHERE uuid = '{run_id}'") == (("One",),)
    assert here.admin.read(f"/v1/runs/{run_id}")["output_text"] == "One"
    assert model.requests == []
    assert_another_run_is_taken_over(here)


def test_a_run_that_cannot_be_resumed_can_be_stopped(here):
    run_id = abandon(here, here.catalogue.add(), recipe="not JSON", stop_requested_at=1)

    assert follow_run(here.admin, run_id).finish().last["interrupted"] is True
    assert row(here, run_id, "status, failed_resumes") == ("cancelled", 0)
    assert here.storage.query(f"SELECT text FROM message WHERE uuid = '{run_id}'") == (("One",),)


@pytest.mark.parametrize(("stopped_at", "status"), [(None, "failed"), (1, "cancelled")])
def test_a_run_whose_end_could_not_be_saved_three_times_ends(here, stopped_at, status):
    # Without a turn, there is nowhere to store its message.
    run_id = abandon(here, here.catalogue.add(), turn=None, stop_requested_at=stopped_at)

    assert follow_run(here.admin, run_id).finish().text.startswith("One")
    assert row(here, run_id, "status, failed_resumes") == (status, 3)


@pytest.mark.parametrize(("epoch", "code"), [(10, "worker_lost"), (14, "resume_failed")])
def test_a_run_that_kills_each_worker_ends(here, epoch, code):
    model = here.catalogue.add()
    run_id = abandon(here, model, epoch=epoch)

    assert follow_run(here.admin, run_id).finish().last["code"] == code
    assert model.requests == []


def test_a_message_with_an_unknown_part_reads_as_its_text(here):
    model = here.catalogue.add()
    story = Story.begin(here.admin, model)
    story.live.finish()
    content = json.dumps({"role": "assistant", "parts": [UNKNOWN]})
    here.storage.query(f"UPDATE message SET content = '{content}' WHERE uuid = '{story.run_id}'")
    here.storage.redis.forget("rejoinder:history:*")

    story.assert_stored(here.admin, "Hello there")
    LITE.send(here.admin, model, "And then?", story.conversation)
    assert model.context[1] == ("assistant", "Hello there")
