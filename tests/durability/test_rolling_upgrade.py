"""The first release and this code serve one database side by side."""

import subprocess

import pytest

from tests.durability.cluster import cluster_of
from tests.durability.story import Story
from tests.support.apis import LITE, exchange
from tests.support.client import expect
from tests.support.prerequisites import require_commit
from tests.support.reply import Reply
from tests.support.run_stream import follow_run
from tests.support.server import REPOSITORY, Server
from tests.support.waiting import eventually

FIRST_RELEASE = "277155825289ea762871bf863f6bd4991360e6d6"


@pytest.fixture(scope="module")
def shared_cluster(mysql, tmp_path_factory):
    """`first` is the release. It is serving before this code migrates the database."""
    require_commit(FIRST_RELEASE)
    code = tmp_path_factory.mktemp("release")
    archive = subprocess.check_output(["git", "archive", FIRST_RELEASE], cwd=REPOSITORY)
    subprocess.run(["tar", "-x", "-C", code], input=archive, check=True)

    class Released(Server):
        def command(self):
            return [*super().command()[:-2], code / "gunicorn.conf.py", "wsgi:app"]

        def environment(self):
            return super().environment() | {"PYTHONPATH": str(code)}

    with cluster_of(Released, Server, mysql, tmp_path_factory.mktemp("mixed")) as cluster:
        cluster.first.start()
        yield cluster


def test_either_follows_stops_and_continues_the_others_conversation(cluster, pause):
    for ours, theirs in ((cluster.here, cluster.there), (cluster.there, cluster.here)):
        model = cluster.add_model(Reply("One", pause), Reply("Two"))
        story = Story.begin(ours, model).until("One")
        watcher = follow_run(theirs, story.run_id).read_until("One")

        expect(theirs.interrupt(story.run_id), 200)

        assert watcher.finish().last["interrupted"] is True
        story.assert_stored(theirs, "One", "cancelled")
        LITE.send(theirs, model, "More", story.conversation)
        assert LITE.history(ours, story.conversation) == exchange("Tell me", "One", "More", "Two")


@pytest.mark.parametrize("dying", ["first", "second"], ids=["the release", "this code"])
def test_either_finishes_the_replies_of_the_other_when_that_is_killed(cluster, pause, dying):
    victim, survivor = (cluster.first, cluster.second)[:: 1 if dying == "first" else -1]
    models = [survivor.catalogue.add() for _ in range(3)]
    models[0].play(Reply("One", pause, reasoning="Hm"), Reply(" two"))
    models[1].play(Reply(pause), Reply("From the start"))
    models[2].play(Reply("Un", pause), Reply(" deux"))
    halfway, unbegun = (Story.begin(victim.admin, model) for model in models[:2])
    body = {"model": models[2].name, "input": "Hi", "instructions": "Be brief.", "background": True}
    response = expect(victim.admin.post("/v1/responses", body | {"metadata": {"a": "b"}}), 200)
    follow_run(survivor.admin, response["id"]).read_until("Un")
    eventually(lambda: halfway.until("One") and models[1].requests)

    victim.kill()

    assert halfway.resumed(survivor.admin) == "One two"
    halfway.assert_stored(survivor.admin, "One two")
    unbegun.assert_stored(survivor.admin, "From the start")
    assert follow_run(survivor.admin, response["id"]).finish().text == "Un deux"
    assert survivor.admin.read(f"/v1/responses/{response['id']}")["metadata"] == {"a": "b"}
    assert models[2].context[0] == ("system", "Be brief.")
    assert cluster.row(halfway.run_id) == ("succeeded", 2)
