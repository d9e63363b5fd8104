"""Old charges and idle anonymous users are pruned, and the totals stay right."""

from tests.support.apis import MESSAGES
from tests.support.back_ends import both_back_ends
from tests.support.reply import Failure, Reply
from tests.support.waiting import eventually

DAY = 86_400_000


@both_back_ends
def test_pruning_keeps_every_total(new_server, storage):
    server = new_server(REJOINDER_ALLOW_ANONYMOUS="true").start()
    priced = server.catalogue.add(entry={"modelConfig": {"price": {"call": 0.25}}})
    unpriced = server.catalogue.add().play(Failure(500), Reply("Hi"))
    idle, active, key = server.guest(), server.guest(), server.admin.with_new_key()
    for model in (priced, priced, unpriced, unpriced):
        key.ask(model)
    MESSAGES.complete(idle, priced, "An old question")
    server.admin.usage(requests=5)
    for table, column in (
        *(("charge", "created_at"), ("user", "created_at")),
        ("conversation", "last_activity_at"),
    ):
        storage.query(f"UPDATE `{table}` SET {column} = {column} - {70 * DAY}")
    MESSAGES.complete(active, priced, "A new question")
    query = {"since": "2020-01-01", "group_by": "day,model,provider,project,user"}
    before = server.admin.read("/v1/usage", **query)

    server.stop()
    server.settings |= {f"REJOINDER_{name}_RETENTION_DAYS": 40 for name in ("LEDGER", "ANONYMOUS")}
    server.start()

    eventually(lambda: storage.query("SELECT COUNT(*) FROM charge") == ((1,),))
    assert (before["total"]["requests"], before["total"]["cost_usd"]) == (6, 1)
    assert server.admin.read("/v1/usage", **query) == before
    assert [guest.get("/api/v1/llm/models").status_code for guest in (idle, active)] == [401, 200]
    assert storage.query("SELECT text FROM message WHERE role = 'user'") == (("A new question",),)
