"""A run of several steps: each is committed, charged and checked against the limits."""

import pytest

from tests.durability.cluster import cluster_of
from tests.durability.story import Story
from tests.support.client import expect
from tests.support.reply import Reply
from tests.support.run_stream import follow_run
from tests.support.server import Server
from tests.support.waiting import eventually


class Stepping(Server):
    def command(self):
        return [*super().command()[:-1], "tests.durability.stepping:app"]


@pytest.fixture(scope="module")
def shared_cluster(mysql, tmp_path_factory):
    with cluster_of(Stepping, Stepping, mysql, tmp_path_factory.mktemp("steps")) as cluster:
        yield cluster


def charges(cluster, story):
    query = f"SELECT number, final, status FROM charge WHERE run_id = '{story.run_id}' ORDER BY 1"
    return cluster.storage.query(query)


def wait_until_waiting(cluster, story):
    eventually(lambda: story.detail(cluster.there)["status"] == "waiting")


def test_a_plain_turn_stores_no_step(cluster):
    story = Story.begin(cluster.here, cluster.add_model(Reply("One")), "model")

    story.assert_stored(cluster.there, "One")
    assert cluster.row(story.run_id, "steps") == (0,)


def test_a_finished_step_is_charged_and_outlives_its_worker_and_its_events_in_redis(cluster, pause):
    pieces = [f"{number} " for number in range(3)]
    model = cluster.add_model(Reply(*pieces), Reply("Two", pause), Reply(" more"), Reply(" end"))
    story = Story.begin(cluster.here, model, "model model model").until("0 1 2 Two")

    assert charges(cluster, story) == ((0, 0, "succeeded"),)
    with cluster.storage.redis.connect() as redis:  # as the owner does a minute later
        redis.xtrim(f"rejoinder:log:{story.run_id}", maxlen=1, approximate=False)
    late = follow_run(cluster.there, story.run_id).read_until("0 1 2 Two")
    cluster.first.kill()

    assert story.resumed(cluster.there) == late.finish().text == "0 1 2 Two more end"
    story.assert_stored(cluster.there, "0 1 2 Two more end")
    assert len(model.requests) == 4
    assert [final for _, final, _ in charges(cluster, story)] == [0, 0, 0, 1]
    assert cluster.row(story.run_id, "steps") == (2,)


def test_a_waiting_run_holds_no_worker_and_lasts_through_a_deploy(cluster):
    model = cluster.add_model(Reply("Before"), Reply(" after"))
    story = Story.begin(cluster.here, model, "model wait model").until("Before")
    wait_until_waiting(cluster, story)
    story.live.close()
    watcher = follow_run(cluster.there, story.run_id).read_until("Before")

    assert cluster.first.stop() == 0
    cluster.storage.redis.forget("rejoinder:log:*")
    assert cluster.row(story.run_id, "state, worker, epoch") == ("waiting", None, 1)
    assert expect(cluster.there.post(f"/wake/{story.run_id}"), 200) == {"woken": 1}

    assert watcher.finish().text == "Before after"
    story.assert_stored(cluster.there, "Before after")
    assert len(model.requests) == 2


def test_a_waiting_run_can_be_stopped_and_deleted(cluster):
    model = cluster.add_model(Reply("Before"))
    story = Story.begin(cluster.here, model, "model wait model")
    wait_until_waiting(cluster, story)

    expect(cluster.there.interrupt(story.run_id), 200)

    assert story.live.finish().last["interrupted"] is True
    story.assert_stored(cluster.there, "Before", "cancelled")
    assert len(model.requests) == 1
    assert charges(cluster, story) == ((0, 0, "succeeded"), (1, 1, "cancelled"))
    expect(cluster.there.delete(f"/v1/conversations/{story.conversation}"), 204)
    assert cluster.storage.query(f"SELECT * FROM run_step WHERE run_id = '{story.run_id}'") == ()


def test_the_budget_is_checked_before_each_model_step(cluster):
    model = cluster.add_model(Reply("$"), entry={"modelConfig": {"price": {"call": 1}}})
    key = cluster.here.with_new_key(monthly_budget_usd=2)

    story = Story.begin(key, model, "model model model model")

    story.assert_stored(key, "$$", "failed")
    assert (story.detail(key)["error_code"], len(model.requests)) == ("budget_exceeded", 2)
    assert key.usage(requests=1)["cost_usd"] == 2


def test_a_run_waits_and_goes_on_without_redis(new_server):
    server = new_server(Stepping, WEB_CONCURRENCY=1, REDIS_URL=None).start()
    model = server.catalogue.add().play(Reply("Before"), Reply(" after"))
    story = Story.begin(server.admin, model, "model wait model")

    eventually(lambda: server.admin.post(f"/wake/{story.run_id}").json()["woken"])

    assert story.live.finish().text == "Before after"
    story.assert_stored(server.admin, "Before after")
