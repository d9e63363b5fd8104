"""The database commits a new run, and its answer never reaches the worker."""

from tests.support.back_ends import production_only
from tests.support.client import expect
from tests.support.mysql_relay import MySQLRelay
from tests.support.reply import Reply


def at_the_first_runs_commit():
    once = iter([True])
    return lambda sent: (
        sent.endswith(b"COMMIT") and b"INSERT INTO `run` " in sent and next(once, False)
    )


@production_only
def test_the_run_goes_on_and_keeps_its_reservation(new_server, storage, pause):
    with MySQLRelay(storage, at_the_first_runs_commit()) as relay:
        server = new_server(DATABASE_URL=relay.url, WEB_CONCURRENCY=1).start()
        model = server.catalogue.add(entry={"modelConfig": {"price": {"call": 1}}})
        model.play(Reply("One", pause), Reply("Two"))
        caller = server.admin.with_new_key(monthly_budget_usd=0.5)

        expect(caller.chat(model, conversation_id="stored"), 503)
        pause.wait_until_reached()

        expect(caller.chat(model), 429)
