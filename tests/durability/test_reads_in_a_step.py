"""The database fails while a step needs it: for a file, or for its session at a tool server."""

import pytest

from tests.support.back_ends import production_only
from tests.support.client import expect
from tests.support.files import upload, when_read
from tests.support.reply import Reply
from tests.support.script import Cut
from tests.support.tools import Registered, Turn, results_sent
from tests.support.waiting import eventually

pytestmark = production_only

FINDING_A_SESSION = "`t1`.`place` = "
ALWAYS = 10**6


class Outage:
    """Hangs up on a few connections that are sent one statement."""

    def __init__(self):
        self.statement, self.drops_left = b"", 0

    def at(self, statement, times=5):
        self.statement, self.drops_left = statement.encode(), times

    def __call__(self, sent):
        drops = self.drops_left > 0 and self.statement in sent
        self.drops_left -= drops
        return drops


@pytest.fixture
def outage(relay):
    relay.drops = Outage()
    return relay.drops


@pytest.fixture
def shop(relayed, tool_server):
    return Registered.by(relayed.admin, tool_server.url_for("2025"), require_approval="never")


@pytest.mark.parametrize("prefill", [True, False], ids=["continued", "started over"])
def test_a_broken_reply_waits_for_its_file(relayed, storage, outage, pause, prefill):
    api, model = relayed.admin, relayed.catalogue.add(entry={"modelConfig": {"prefill": prefill}})
    rest = " at nine." if prefill else "It opens at nine."
    model.play(Reply("It opens", pause, Cut.END), Reply(rest))
    attached = when_read(api, upload(api, "The office opens at nine."))["id"]
    turn = Turn.send(api, model, attachments=[attached])
    pause.wait_until_reached()

    storage.mysql.disconnect_clients()  # those that have been sent it already
    outage.at("FROM `passage`")
    pause.release()

    eventually(lambda: not storage.query("SELECT 1 FROM run WHERE state IN ('ready', 'running')"))
    unused, outage.drops_left = outage.drops_left, 0
    assert (turn.detail["status"], turn.detail["output_text"]) == ("succeeded", "It opens at nine.")
    assert (unused, len(model.requests)) == (0, 2)
    assert "The office opens at nine." in str(model.sent)


@pytest.mark.parametrize("statement", [FINDING_A_SESSION, "INSERT INTO `tool_session`"])
def test_a_call_waits_for_its_session(relayed, outage, shop, tool_server, statement):
    model = relayed.catalogue.add().play(shop.calling("cart", item="tea"), Reply("Done."))
    outage.at(statement)

    turn = Turn.send(relayed.admin, model, shop).finish()

    assert (turn.outcomes, len(tool_server.calls("cart")), outage.drops_left) == (["tea"], 1, 0)


def test_a_call_that_waited_is_not_made_after_a_takeover(
    new_server, relayed, outage, shop, tool_server
):
    other = new_server(WEB_CONCURRENCY=1).start().client(relayed.admin.token)
    model = relayed.catalogue.add().play(shop.calling("send_mail", to="a"), Reply("Done."))
    outage.at(FINDING_A_SESSION, times=ALWAYS)
    turn = Turn.send(relayed.admin, model, shop)
    following = turn.follow()
    eventually(lambda: outage.drops_left < ALWAYS)

    outage.at("", times=ALWAYS)
    assert turn.via(other).finish().outcomes == ["unknown"]
    outage.drops_left = 0

    assert following.finish().text == "Done."
    assert tool_server.calls("send_mail") == []


def test_a_call_that_is_not_stored_does_not_wait(relayed, outage, shop, tool_server):
    model = relayed.catalogue.add().play(shop.calling("cart", item="tea"), Reply("Done."))
    outage.at(FINDING_A_SESSION, times=ALWAYS)

    expect(relayed.admin.chat(model, tool_servers=[shop.name]), 200)

    assert "could not be read or stored" in results_sent(model)[-1]
    assert tool_server.calls("cart") == []
