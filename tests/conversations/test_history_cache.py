"""History is read from Redis where it can be, and is never the worse for it."""

import itertools
import random
import re
from dataclasses import replace
from uuid import uuid4

import pytest

from tests.support.apis import AGENT, ALL, GATEWAY, LITE, WITH_HISTORY, exchange
from tests.support.back_ends import both_back_ends
from tests.support.client import expect
from tests.support.reply import Reply, echo
from tests.support.server import Server
from tests.support.waiting import eventually

pytestmark = both_back_ends

MESSAGE_QUERY = re.compile(r"SELECT.*\b(FROM|JOIN) `?messages?\b", re.DOTALL)


@pytest.fixture
def model(here, there):
    model = here.catalogue.add().play(echo)
    eventually(lambda: model.name in there.admin.get("/v1/models").text)
    return model


def forget_history(server):
    return server.storage.redis.forget("rejoinder:history:*")


def every_view(caller, conversation):
    return [view.rows(caller, conversation) for view in WITH_HISTORY]


class Walk:
    """Random changes to one conversation through two workers, and what they must add up to."""

    def __init__(self, seed, callers, model):
        self.random = random.Random(seed)
        self.callers = callers
        self.model = model
        self.conversation = str(uuid4())
        self.path = f"/v1/conversations/{self.conversation}"
        self.questions = []
        self.title = None
        self._texts = (f"Text {number} 🦊" for number in itertools.count())

    @property
    def caller(self):
        return self.random.choice(self.callers)

    @property
    def history(self):
        return exchange(*(text for asked in self.questions for text in (asked, f"Re: {asked}")))

    def step(self):
        changes = [self.send, self.retry, self.rename, self.delete]
        self.random.choices(changes, [5, 4, 1, 1])[0]() if self.questions else self.send()

    def send(self):
        face = self.random.choice(ALL) if self.questions else GATEWAY
        self.questions.append(next(self._texts))
        face.send(self.caller, self.model, self.questions[-1], self.conversation)
        assert self.model.context == self.history[:-1]
        if not self.title:
            self.rename()  # or else the agent API would have the model write one

    def retry(self):
        turn = self.random.randrange(len(self.questions))
        rows = {row["content"]: row for row in AGENT.rows(self.caller, self.conversation)}
        source = [rows[self.questions[turn]], rows[f"Re: {self.questions[turn]}"]]
        self.questions[turn] = next(self._texts)
        AGENT.retry(self.caller, self.model, self.conversation, source, self.questions[turn])
        assert self.model.context == self.history[: 2 * turn + 1]

    def rename(self):
        self.title = next(self._texts)
        expect(self.caller.put(self.path, {"title": self.title}), 200)

    def delete(self):
        expect(self.caller.delete(self.path), 204)
        self.questions, self.title = [], None
        self.send()


@pytest.mark.parametrize("seed", range(3))
def test_cached_history_equals_stored_history_after_any_changes(here, there, model, seed):
    walk = Walk(seed, [here.admin, there.admin], model)

    for _ in range(12):
        for _ in range(walk.random.randint(1, 3)):
            walk.step()
        cached = every_view(walk.caller, walk.conversation)

        assert forget_history(here)
        assert every_view(walk.caller, walk.conversation) == cached
        assert LITE.history(walk.caller, walk.conversation) == walk.history
        summary = walk.caller.read(walk.path)
        assert (summary["title"] or None) == walk.title
        assert summary["messageCount"] == len(walk.history)


@pytest.mark.parametrize("view", WITH_HISTORY, ids=str)
def test_a_warm_read_runs_no_message_query(here, there, model, view):
    conversation = LITE.send(here.admin, model, "Hi").conversation
    forget_history(here)

    with here.storage.mysql.recording() as cold:
        stored = view.rows(here.admin, conversation)
    with here.storage.mysql.recording() as warm:
        cached = view.rows(there.admin, conversation)

    assert cached == stored
    assert any(map(MESSAGE_QUERY.search, cold))
    assert list(filter(MESSAGE_QUERY.search, warm)) == []


def test_the_models_context_comes_from_the_cache(here, model):
    conversation = LITE.send(here.admin, model, "Cached").conversation
    LITE.rows(here.admin, conversation)
    here.storage.query("UPDATE message SET text = 'Tampered' WHERE text = 'Cached'")

    LITE.send(here.admin, model, "Next", conversation)

    assert model.context == exchange("Cached", "Re: Cached", "Next")
    forget_history(here)
    assert LITE.history(here.admin, conversation)[0] == ("user", "Tampered")


def test_an_old_entry_written_late_is_not_served(here, there, model):
    conversation = LITE.send(here.admin, model, "One").conversation
    LITE.rows(here.admin, conversation)
    key = f"rejoinder:history:{conversation}"

    with here.storage.redis.connect() as link:
        old = link.dump(key)
        LITE.send(there.admin, model.play(Reply("Late")), "Two", conversation)
        link.restore(key, 0, old, replace=True)

    assert LITE.history(here.admin, conversation) == exchange("One", "Re: One", "Two", "Late")


def test_ten_sends_hit_the_cache_and_append_to_it(here, there, model):
    conversation = here.admin.add_conversation()
    key = f"rejoinder:history:{conversation}"

    with here.storage.redis.connect() as link, here.storage.mysql.recording() as statements:
        link.config_resetstat()
        for number in range(10):
            LITE.send((here, there)[number % 2].admin, model, f"Text {number}", conversation)
        appends = link.info("commandstats")["cmdstat_append"]["calls"]
        cached = link.get(key)

    assert len(model.context) == 19
    assert list(filter(MESSAGE_QUERY.search, statements)) == []
    assert (appends >= 19, cached.count(b'"Text 0"')) == (True, 1)


def copy_tables(storage, source, target, tables=("conversation", "message", "run")):
    for table in tables:
        storage.query(f"DROP TABLE IF EXISTS {target}.`{table}`")
        storage.query(f"CREATE TABLE {target}.`{table}` LIKE {source}.`{table}`")
        storage.query(f"INSERT INTO {target}.`{table}` SELECT * FROM {source}.`{table}`")


def test_a_copy_of_the_database_on_the_same_redis_shares_no_history(here, model, tmp_path):
    conversation, storage = LITE.send(here.admin, model, "Shared").conversation, here.storage
    copy = replace(storage, database=storage.mysql.create_database())
    tables = [name for (name,) in storage.query("SHOW TABLES")]
    copy_tables(storage, storage.database, copy.database, tables)
    copy.query("UPDATE message SET text = 'Scrubbed' WHERE text = 'Shared'")
    secret = {"REJOINDER_SECRET_KEY": storage.settings()["REJOINDER_SECRET_KEY"]}

    with Server(tmp_path, copy, WEB_CONCURRENCY=1, **secret) as staging:
        LITE.send(staging.admin, model, "Staging", conversation)
        assert model.context == exchange("Scrubbed", "Re: Shared", "Staging")
        LITE.send(here.admin, model, "Production", conversation)
        LITE.history(staging.admin, conversation)
        LITE.send(here.admin, model, "Next", conversation)

    assert model.context == exchange("Shared", "Re: Shared", "Production", "Re: Production", "Next")


def test_after_a_restore_no_lost_message_is_served(here, model):
    conversation, storage = LITE.send(here.admin, model, "Kept").conversation, here.storage
    backup, key = storage.mysql.create_database(), f"rejoinder:history:{conversation}"
    copy_tables(storage, storage.database, backup, ("conversation", "message"))
    LITE.send(here.admin, model, "Lost", conversation)
    copy_tables(storage, backup, storage.database, ("conversation", "message"))

    with storage.redis.connect() as link:
        stale = link.dump(key)
        LITE.send(here.admin, model, "New", conversation)
        link.restore(key, 0, stale, replace=True)  # as if Redis had been away for that turn

    assert LITE.history(here.admin, conversation) == exchange("Kept", "Re: Kept", "New", "Re: New")
