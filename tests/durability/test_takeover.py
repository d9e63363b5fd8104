"""A worker is killed, frozen or shut down in the middle of a reply."""

import os
import signal

import pytest

from storage.event_streams import FENCED, Append, EventStreams
from storage.redis_client import RedisClient
from tests.durability.cluster import Cluster
from tests.durability.story import Story
from tests.support.apis import LITE
from tests.support.back_ends import embedded_only, production_only
from tests.support.client import expect
from tests.support.messages import system, user
from tests.support.reply import Reply
from tests.support.run_stream import RunStream, follow_run
from tests.support.script import Pause
from tests.support.server import Server
from tests.support.trial import TrialModel
from tests.support.waiting import eventually


def signal_worker(server, number):
    [pid] = server.worker_pids
    os.kill(pid, number)


def test_a_killed_workers_runs_are_finished_by_another(cluster, pause):
    halfway = cluster.add_model(Reply("One", pause), Reply(" two"))
    unbegun = cluster.add_model(Reply(pause), Reply("From the start"))
    stopped = cluster.add_model(Reply("One", pause), Reply(" never"))
    stories = [Story.begin(cluster.here, model) for model in (halfway, unbegun, stopped)]
    watcher = follow_run(cluster.there, stories[0].until("One").run_id).read_until("One")
    eventually(lambda: unbegun.requests and stories[2].until("One"))

    cluster.first.kill()
    expect(cluster.there.interrupt(stories[2].run_id), 200)

    assert stories[0].resumed(cluster.there) == watcher.finish().text == "One two"
    stories[0].assert_stored(cluster.there, "One two")
    stories[1].assert_stored(cluster.there, "From the start")
    stories[2].assert_stored(cluster.there, "One", "cancelled")
    assert len(stopped.requests) == 1
    charges = f"SELECT estimated FROM charge WHERE run_id = '{stories[0].run_id}' ORDER BY number"
    assert cluster.storage.query(charges) == ((1,), (0,))


@production_only
def test_a_worker_keeps_its_runs_for_as_long_as_the_lease_is_set(new_server, storage, pause):
    servers = [new_server(WEB_CONCURRENCY=1, REJOINDER_LEASE_SECONDS=60).start() for _ in range(3)]
    survivor, *doomed = servers
    model = survivor.catalogue.add().play(Reply("One", pause), Reply("One", pause), Reply(" two"))
    recent, old = (Story.begin(server.admin, model).until("One") for server in doomed)
    for server in doomed:
        server.kill()

    for story, seconds in ((recent, 10), (old, 60)):
        holder = f"SELECT worker FROM run WHERE id = '{story.run_id}'"
        storage.query(f"UPDATE worker SET seen_at = seen_at - {seconds}000 WHERE id = ({holder})")

    assert old.resumed(survivor.admin) == "One two"
    assert storage.query(f"SELECT epoch FROM run WHERE id = '{recent.run_id}'") == ((1,),)


def test_a_frozen_worker_that_wakes_is_refused(cluster, pause):
    second_pause = Pause()
    model = cluster.add_model(Reply("One", pause, " stale"), Reply(" two", second_pause, " three"))
    story = Story.begin(cluster.here, model).until("One")

    signal_worker(cluster.first, signal.SIGSTOP)
    pause.release()
    follow_run(cluster.there, story.run_id).read_until("One two")
    signal_worker(cluster.first, signal.SIGCONT)
    story.until("One two")
    second_pause.release()

    assert story.live.finish().text == "One two three"
    story.assert_stored(cluster.here, "One two three")
    assert cluster.row(story.run_id) == ("succeeded", 2)


def test_a_refused_write_does_not_keep_a_finished_log_in_redis(cluster):
    streams = EventStreams(RedisClient(cluster.storage.settings()["REDIS_URL"]))
    streams.append([Append("finished", 2, 0, 1, "[]")])
    streams.append([Append("finished", 2, 1, 2, "[]", closing=True)])

    assert streams.append([Append("finished", 1, 0, 1, "[]")]) == [FENCED]
    with cluster.storage.redis.connect() as redis:
        assert redis.ttl("rejoinder:log:finished") <= 60


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP], ids=["SIGTERM", "SIGHUP"])
def test_a_deploy_finishes_or_hands_over_runs_that_nobody_follows(cluster, pause, number):
    short_pause = Pause()
    short = Story.begin(cluster.here, cluster.add_model(Reply("One", short_pause, " more")))
    long = Story.begin(cluster.here, cluster.add_model(Reply("One", pause), Reply(" two")))
    for story in (short, long):
        story.until("One").live.close()
    cluster.here.close()

    cluster.first.signal(number)
    short_pause.release()

    long.assert_stored(cluster.there, "One two")
    short.assert_stored(cluster.there, "One more")
    assert (cluster.row(short.run_id)[1], cluster.row(long.run_id)[1]) == (1, 2)
    assert long.detail(cluster.there)["attempts"][0]["error_code"] == "interrupted"


def test_an_open_stream_goes_on_across_a_reload(cluster, pause):
    story = Story.begin(cluster.here, cluster.add_model(Reply("One", pause), Reply(" two")))

    story.until("One")
    cluster.first.signal(signal.SIGHUP)

    assert story.live.finish().text == "One two"


@pytest.mark.heavy
def test_the_real_model_goes_on_after_its_worker_is_killed(cluster, tmp_path):
    with TrialModel(tmp_path / "trial") as trial:
        model = cluster.second.catalogue.add(baseURL=trial.url)
        conversation = cluster.here.add_conversation()
        question = {"content": "Explain in detail why the sky is blue.", "model": model.name}
        body = question | {"stream": True, "temperature": 0, "maxTokens": 80}
        path = f"/v1/conversations/{conversation}/messages"
        story = Story(conversation, RunStream(cluster.here.post(path, body, stream=True)))
        while len(story.live.text.split()) < 8:
            story.live._read_one()

        cluster.first.kill()
        text = story.resumed(cluster.there)

    [seam] = story.seams(cluster.there)
    print(f"{text[:seam]}|{text[seam:]}")
    assert text == story.detail(cluster.there)["output_text"]
    assert len(text[seam:].split()) > 5
    assert not text[seam:].lstrip().startswith(text[:20])


@embedded_only
def test_after_a_crash_embedded_mode_closes_the_run_with_its_checkpoint(new_server, pause):
    server = new_server().start()
    model = server.catalogue.add().play(Reply("A checkpoint", pause))
    story = Story.begin(server.admin, model).until("A checkpoint")
    eventually(lambda: story.detail(server.admin)["output_text"])

    server.kill()
    server.start()

    story.assert_stored(server.admin, "A checkpoint", "failed")
    assert story.detail(server.admin)["error_code"] == "worker_lost"


def test_runs_that_a_client_waits_for_are_taken_over_first(cluster, pause, tmp_path):
    """The other worker has room for only those, as calls made together arrive in any order."""
    cluster.second.kill()
    with Server(tmp_path, cluster.storage, WEB_CONCURRENCY=1, REJOINDER_MAX_RUNS=4) as small:
        cluster = Cluster(cluster.storage, cluster.first, small)
        model = cluster.add_model(Reply("One", pause))
        stories = [Story.begin(cluster.here, model, str(n)).until("One") for n in range(20)]
        awaited = [follow_run(cluster.there, s.run_id).read_until("One") for s in stories[-4:]]
        model.play(Reply(pause, " two"))

        cluster.first.kill()

        eventually(lambda: len(model.requests) == 24)
        first = {request.json["messages"][0]["content"] for request in model.requests[20:]}
        pause.release()
        assert first == {story.question for story in stories[-4:]}
        assert [stream.finish().text for stream in awaited] == ["One two"] * 4
        eventually(lambda: all(cluster.row(story.run_id)[0] == "succeeded" for story in stories))


def test_only_a_dead_workers_light_runs_lose_their_reservations(cluster, pause):
    entry = {"modelConfig": {"price": {"call": 1}}}
    model = cluster.add_model(
        Reply("One", pause), Reply("One", pause), Reply(" two", pause), entry=entry
    )
    light, stored = (cluster.here.with_new_key(monthly_budget_usd=usd) for usd in (1, 2))
    streams = [light.open_stream(model).read_until("One"), Story.begin(stored, model).until("One")]
    light, stored = (cluster.second.client(key.token) for key in (light, stored))
    other = cluster.add_model(Reply("Hi"), entry=entry)
    assert light.ask(other).status == 429

    cluster.first.kill()

    eventually(lambda: light.ask(other).status == 200)
    eventually(lambda: len(model.requests) == 3)
    assert stored.ask(other).status == 429
    pause.release()
    assert streams[1].resumed(stored) == "One two"
    assert stored.usage(requests=1)["cost_usd"] == 2


def test_a_lasting_system_message_goes_with_a_run_that_is_taken_over(cluster, pause):
    model = cluster.add_model(Reply("Yes"), Reply("One", pause), Reply(" two"))
    conversation = cluster.here.add_conversation()
    cluster.here.ask(model, [system("Be kind"), user("Hi")], conversation_id=conversation)
    live = RunStream(LITE.post(cluster.here, model, "Count", conversation)).read_until("One")

    cluster.first.kill()

    assert follow_run(cluster.there, live.headers["X-Run-Id"]).finish().text == "One two"
    assert [request.json["messages"][0] for request in model.requests] == [system("Be kind")] * 3
