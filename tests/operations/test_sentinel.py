"""REDIS_URL may name sentinels."""

import signal

import pytest

from settings import CannotStart, Settings
from settings.parsers import SentinelUrl
from tests.support.apis import MESSAGES
from tests.support.back_ends import production_only
from tests.support.process import HOST
from tests.support.reply import Reply
from tests.support.run_stream import follow_message
from tests.support.storage import Redis
from tests.support.waiting import eventually


class Sentinel(Redis):
    def __init__(self, folder, master):
        super().__init__(folder)
        (folder / "sentinel.conf").write_text(
            f"bind {HOST}\nport {self.port}\nsentinel monitor chat {HOST} {master.port} 1\n"
            "sentinel down-after-milliseconds chat 500\nsentinel failover-timeout chat 2000\n"
        )

    def command(self):
        return [self.program, self.folder / "sentinel.conf", "--sentinel"]


@pytest.fixture
def replica(tmp_path, storage):
    with Redis(tmp_path / "replica") as replica, replica.connect() as link:
        storage.redis.connect().config_set("repl-diskless-sync-delay", 0)
        link.replicaof(HOST, storage.redis.port)
        eventually(lambda: link.info("replication")["master_link_status"] == "up")
        yield replica


@pytest.fixture
def sentinel(tmp_path, storage, replica):
    with Sentinel(tmp_path / "sentinel", storage.redis) as sentinel:
        yield sentinel


@production_only
def test_a_reply_and_its_followers_go_on_through_a_failover(
    new_server, storage, replica, sentinel, pause
):
    # The first address is no sentinel, and stands for one that cannot answer.
    url = f"redis+sentinel://{HOST}:{replica.port},{HOST}:{sentinel.port}/chat/0"
    servers = [new_server(REDIS_URL=url, WEB_CONCURRENCY=1).spawn() for _ in range(2)]
    here, there = (server.wait_until_ready() for server in servers)
    model = here.catalogue.add().play(Reply("Before", pause, " and after"))
    stream = follow_message(there.admin, MESSAGES.start(here.admin, model)).read_until("Before")

    storage.redis.signal(signal.SIGSTOP)  # silence is harder to notice than a closed connection

    with replica.connect() as link:
        # Both workers take questions, and one follows the other's run.
        channels = ("rejoinder:0:questions", "rejoinder:0:appended")
        eventually(lambda: [count for _, count in link.pubsub_numsub(*channels)] == [2, 1])
        eventually(lambda: here.anonymous.read("/ready")["redis"] == "up")
        eventually(lambda: link.keys("rejoinder:writer:*") and link.keys("rejoinder:log:*"))
    pause.release()
    assert stream.finish().text == "Before and after"


@production_only
def test_doctor_says_that_no_sentinel_names_the_master(new_server, storage):
    url = f"redis+sentinel://{HOST}:{storage.redis.port}/chat/0"

    report = new_server(REDIS_URL=url).run("doctor").stdout

    assert "No sentinel names a master for 'chat'" in report


def test_a_url_names_the_sentinels_the_service_and_the_database():
    url = SentinelUrl.parse("rediss+sentinel://me:p%40ss@one,[::1]:7/my%20chat/3?ssl_ca_certs=/ca")

    assert (url.sentinels, url.service) == ([("one", 26379), ("::1", 7)], "my chat")
    assert url.master == "rediss://me:p%40ss@/3?ssl_ca_certs=/ca"


@pytest.mark.parametrize("rest", ["one:26379", "one,/chat", "one:port/chat", "one/chat/zero"])
def test_a_malformed_url_is_refused(rest):
    with pytest.raises(CannotStart, match=r"REDIS_URL must be a URL like redis\+sentinel"):
        Settings.load({"REDIS_URL": f"redis+sentinel://{rest}"})
