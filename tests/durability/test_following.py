"""Leaving, resuming and stopping, from any worker."""

import socket

from tests.durability.story import QUESTION, Story
from tests.support.apis import LITE
from tests.support.client import expect
from tests.support.reply import Reply
from tests.support.run_stream import follow_run
from tests.support.waiting import eventually


def test_the_turn_is_committed_before_success_is_sent(here, pause):
    model = here.catalogue.add().play(Reply(pause, "Late"))

    story = Story.begin(here.admin, model)

    said = f"SELECT text FROM message WHERE conversation_id = '{story.conversation}'"
    assert here.storage.query(said) == ((QUESTION,),)
    assert here.storage.query(f"SELECT state FROM run WHERE id = '{story.run_id}'") == (
        ("running",),
    )


def test_a_client_that_left_gets_exactly_the_rest_from_another_worker(here, there, pause):
    model = here.catalogue.add().play(Reply("One", pause, " two", " three"))
    story = Story.begin(here.admin, model).until("One")
    story.live.close()

    rest = follow_run(there.admin, story.run_id, story.live.cursor)
    pause.release()

    assert rest.finish().text == " two three"
    story.assert_stored(there.admin, "One two three")


def test_every_cursor_works_after_the_log_is_gone(here, there, pause):
    model = here.catalogue.add().play(Reply("é", pause, "界", "😀", reasoning="Hm"))
    story = Story.begin(here.admin, model)
    live = follow_run(there.admin, story.run_id).read_until("é")
    pause.release()
    events = live.finish().events

    here.storage.redis.forget("rejoinder:log:*")

    for seen, event in enumerate(events, 1):
        assert follow_run(there.admin, story.run_id, event.id).finish().events == events[seen:]


def test_a_finished_log_expires(here):
    story = Story.begin(here.admin, here.catalogue.add())
    story.live.finish()

    with here.storage.redis.connect() as redis:
        eventually(lambda: redis.ttl(f"rejoinder:log:{story.run_id}") in (-2, *range(61)))


def test_a_stop_from_another_worker_closes_a_silent_upstream(here, there, pause):
    model = here.catalogue.add().play(Reply("One", pause, " two"))
    story = Story.begin(here.admin, model).until("One")

    expect(there.admin.interrupt(story.run_id), 200)

    eventually(model.requests[0].peer_closed.is_set, within=1)
    assert story.live.finish().last["interrupted"] is True
    story.assert_stored(there.admin, "One", "cancelled")


def test_a_client_that_reads_nothing_holds_up_nobody(here):
    pieces = ["x" * 10_000] * 300  # more than the sockets between can hold
    model = here.catalogue.add().play(Reply(*pieces))
    conversation = here.admin.add_conversation()
    body = f'{{"content": "{QUESTION}", "model": "{model}", "stream": true}}'

    with here.admin.begin_post(f"/v1/conversations/{conversation}/messages", body) as stalled:
        stalled.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        history = eventually(lambda: LITE.history(here.admin, conversation)[1:])

    assert history == [("assistant", "".join(pieces))]


def test_followers_on_one_worker_share_one_redis_reader(here, there, pause):
    model = here.catalogue.add().play(Reply("One", pause, " two"))
    run_ids = [Story.begin(here.admin, model).run_id for _ in range(30)]

    followers = [follow_run(there.admin, run_id).read_until("One") for run_id in run_ids]

    with here.storage.redis.connect() as redis:
        eventually(lambda: redis.pubsub_numsub("rejoinder:0:appended")[0][1] == 1)
        assert redis.info("clients")["blocked_clients"] == 0
    pause.release()
    assert {follower.finish().text for follower in followers} == {"One two"}
