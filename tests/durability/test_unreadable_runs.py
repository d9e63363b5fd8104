"""A run that is damaged harms no other and can be stopped."""

import json
import uuid

import pytest

from tests.durability.story import Story
from tests.support.client import expect
from tests.support.run_stream import follow_run

HALF_A_REPLY = json.dumps({"items": [{"type": "began"}, 3], "text": "One"})


def abandon(server, model, **columns):
    """A turn's run, as a worker that is gone left it. It is a copy of a real one."""
    original = Story.begin(server.admin, model)
    original.live.finish()
    run_id, table = str(uuid.uuid4()), f"copy_{uuid.uuid4().hex}"
    values = {"id": run_id, "state": "ready", "reply_id": None, "version": 2}
    values |= {"events": HALF_A_REPLY} | columns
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
    other = abandon(server, server.catalogue.add(), events=None)
    assert follow_run(server.admin, other).finish().text == "Hello there"


@pytest.mark.parametrize(
    "damage", [{"purpose": "damaged"}, {"stored_request": "[2]", "events": "[2]"}], ids=repr
)
def test_a_damaged_run_fails_and_can_be_read_and_deleted(here, there, damage):
    model = here.catalogue.add()
    run_id = abandon(here, model, **damage)

    assert follow_run(there.admin, run_id).finish().last["code"] == "resume_failed"

    assert_another_run_is_taken_over(here)
    detail = there.admin.read(f"/v1/runs/{run_id}")
    assert (detail["status"], model.requests) == ("failed", [])
    expect(there.admin.get(f"/v1/chat/sessions/{detail['conversation_id']}/history"), 200)
    expect(there.admin.delete(f"/v1/conversations/{detail['conversation_id']}"), 204)


def test_the_stream_of_an_ended_run_ends_though_its_events_are_damaged(here):
    run_id = abandon(here, here.catalogue.add(), state="cancelled", events="[2]")

    assert follow_run(here.admin, run_id).finish().last["interrupted"] is True


def test_a_run_that_fails_to_resume_three_times_is_failed_with_its_text(here):
    model = here.catalogue.add()
    run_id = abandon(here, model, stored_request="not JSON")

    events = follow_run(here.admin, run_id).finish()

    assert (events.text, events.last["code"]) == ("One", "resume_failed")
    assert row(here, run_id, "state, failed_resumes, epoch") == ("failed", 2, 4)
    assert here.storage.query(f"SELECT text FROM message WHERE uuid = '{run_id}'") == (("One",),)
    assert here.admin.read(f"/v1/runs/{run_id}")["output_text"] == "One"
    assert model.requests == []
    assert_another_run_is_taken_over(here)


def test_a_run_that_cannot_be_resumed_can_be_stopped(here):
    run_id = abandon(here, here.catalogue.add(), stored_request="not JSON", stop_requested_at=1)

    assert follow_run(here.admin, run_id).finish().last["interrupted"] is True
    assert row(here, run_id, "state, failed_resumes") == ("cancelled", 0)
    assert here.storage.query(f"SELECT text FROM message WHERE uuid = '{run_id}'") == (("One",),)


@pytest.mark.parametrize(("stopped_at", "status"), [(None, "failed"), (1, "cancelled")])
def test_a_run_whose_end_could_not_be_saved_three_times_ends(here, stopped_at, status):
    # Without a turn, there is nowhere to store its message.
    run_id = abandon(here, here.catalogue.add(), turn=None, stop_requested_at=stopped_at)

    assert follow_run(here.admin, run_id).finish().text.startswith("One")
    assert row(here, run_id, "state, failed_resumes") == (status, 3)


@pytest.mark.parametrize(("epoch", "code"), [(10, "worker_lost"), (14, "resume_failed")])
def test_a_run_that_kills_each_worker_ends(here, epoch, code):
    model = here.catalogue.add()
    run_id = abandon(here, model, epoch=epoch)

    assert follow_run(here.admin, run_id).finish().last["code"] == code
    assert model.requests == []
