"""Reports and budgets read running totals, and say what the charges themselves add up to."""

import random
from collections import Counter
from datetime import UTC, datetime

import pytest

from core.clock import DAY, HOUR, now, start_of
from engine.billing.totals import FEWEST_ROWS
from schemas.http.fields import iso
from tests.conftest import BACK_ENDS, empty_storage
from tests.operations.dumps import SECRET, Dump
from tests.support.back_ends import both_back_ends
from tests.support.charges import Charge, store, wait_until_summed
from tests.support.client import expect
from tests.support.server import Server
from tests.support.waiting import eventually

pytestmark = both_back_ends

THIS_MONTH = start_of("month", now())
A_DOLLAR = {"modelConfig": {"price": {"call": 1}}}
GROUPS = ["day", "month", "model", "user", "project", "month,user", "day,project,model"]
ALWAYS = {"since": "2000-01-01"}


@pytest.fixture(scope="module", params=BACK_ENDS)
def server(request, tmp_path_factory):
    """For the tests that call no model: a call's charge could come late, and in the next test."""
    folder = tmp_path_factory.mktemp("totals")
    with (
        empty_storage(request.param, request, folder) as storage,
        Server(folder, storage) as server,
    ):
        yield server


@pytest.fixture
def ledger(server):
    """The server's storage, with no charges and no totals."""
    yield server.storage
    wait_until_summed(server.storage)
    server.storage.query("DELETE FROM charge")
    server.storage.query("DELETE FROM usage_total")
    server.storage.query("UPDATE counter SET value = 0 WHERE name = 'last_charge'")


def scattered(count, days=100):
    """Costs are multiples of a quarter, so that their sums are exact in any order."""
    pick, latest = random.Random(count), now()
    owners = [("ada", "ada-1"), ("ada", "ada-2"), ("ada", None), ("bo", "bo-1"), ("bo", None)]
    return [
        Charge(
            *pick.choice(owners),
            model=pick.choice(["small", "large"]),
            created_at=latest - pick.randrange(days * DAY),
            cost_usd=pick.choice([None, 0.25, 1.5]),
            input_tokens=pick.randrange(1000),
        )
        for _ in range(count)
    ]


def added_up(charges, group_by):
    sums = Counter()
    for charge in charges:
        day = str(datetime.fromtimestamp(charge.created_at // 1000, UTC).date())
        values = {"day": day, "month": day[:7], "model": charge.model}
        values |= {"user": charge.user_id, "project": charge.project_id}
        key = tuple(values[name] for name in group_by.split(","))
        sums[key, "requests"] += 1
        sums[key, "prompt_tokens"] += charge.input_tokens
        sums[key, "cost_usd"] += charge.cost_usd or 0
    return sums


def reported(caller, group_by, **query):
    sums = Counter()
    for item in caller.read("/v1/usage", group_by=group_by, **query)["items"]:
        key = tuple(item.get(name, item.get(f"{name}_id")) for name in group_by.split(","))
        for figure in ("requests", "prompt_tokens", "cost_usd"):
            sums[key, figure] += item[figure] or 0
    return sums


def assert_exact(admin, charges, since=0, until=2**47):
    query = {"since": iso(since), "until": iso(until)}
    within = [charge for charge in charges if since <= charge.created_at < until]
    for group_by in GROUPS:
        assert reported(admin, group_by, **query) == added_up(within, group_by), (group_by, query)
    for name, value in (("user_id", "ada"), ("project_id", "bo-1")):
        theirs = [charge for charge in within if getattr(charge, name) == value]
        assert reported(admin, "month", **query, **{name: value}) == added_up(theirs, "month")


def test_any_period_is_exact_to_the_millisecond(server, ledger):
    charges = scattered(3000)
    edges = [THIS_MONTH, THIS_MONTH - DAY, THIS_MONTH - HOUR, start_of("month", now(), -2)]
    charges += [Charge("ada", "ada-1", created_at=edge + off) for edge in edges for off in (-1, 0)]
    store(ledger, charges)
    wait_until_summed(ledger)

    assert_exact(server.admin, charges)
    pick = random.Random(1)
    times = edges + [charge.created_at for charge in charges[:6]]
    for _ in range(12):
        assert_exact(server.admin, charges, *sorted(pick.sample(times, 2)))


def test_a_months_report_and_a_budget_do_not_read_charges_that_were_summed(server, ledger):
    project = server.admin.add_project(monthly_budget_usd=FEWEST_ROWS)
    store(ledger, [Charge(project["user_id"], project["id"], cost_usd=1)] * FEWEST_ROWS)
    wait_until_summed(ledger)

    ledger.query("UPDATE charge SET cost_usd = 0")

    for group_by in GROUPS:
        report = server.admin.read("/v1/usage", group_by=group_by, month=iso(now())[:7])
        assert report["items"][0]["cost_usd"] == report["total"]["cost_usd"] == FEWEST_ROWS
    refused = server.client(project["api_key"]).ask(server.catalogue.add(entry=A_DOLLAR))
    assert refused.error["code"] == "budget_exceeded"


def test_each_charge_counts_once_while_workers_sum_them(server, ledger):
    charges = scattered(6000)

    for stored in range(500, 6001, 500):
        store(ledger, charges[stored - 500 : stored])
        assert reported(server.admin, "user", **ALWAYS) == added_up(charges[:stored], "user")

    def is_exact_and_summed():
        assert reported(server.admin, "user", **ALWAYS) == added_up(charges, "user")
        return ledger.query("SELECT COUNT(*) FROM charge WHERE is_summed = 0") == ((0,),)

    eventually(is_exact_and_summed)
    assert_exact(server.admin, charges)


@pytest.mark.parametrize("server", ["production"], indirect=True)
def test_a_charge_that_commits_after_later_ones_were_summed_counts(server, ledger):
    early, late = scattered(300), scattered(301)

    with ledger.mysql.connect(ledger.database) as slow:
        slow.cursor().execute(Charge.insert(late))
        store(ledger, early)
        wait_until_summed(ledger)
        assert_exact(server.admin, early)
        slow.commit()

    assert_exact(server.admin, early + late)
    wait_until_summed(ledger)
    assert_exact(server.admin, early + late)


def test_pruning_summed_charges_and_late_ones_changes_no_whole_day(new_server, storage):
    server, charges, late = new_server().start(), scattered(1000), scattered(250)
    store(storage, charges)
    wait_until_summed(storage)
    server.stop()
    server.settings |= {"REJOINDER_LEDGER_RETENTION_DAYS": 45}
    cut = start_of("day", now(), -45)

    server.start()
    eventually(lambda: storage.query("SELECT MIN(created_at) FROM charge")[0][0] >= cut)
    store(storage, late)
    wait_until_summed(storage)

    for since in (0, cut - 9 * DAY, cut, start_of("month", cut), THIS_MONTH):
        assert_exact(server.admin, charges + late, since)
    assert storage.query("SELECT COUNT(*) FROM charge_total")[0][0] > 0


def test_a_deleted_user_keeps_their_totals_and_leaves_no_name(server, ledger):
    account = server.add_user(name="Forgettable")
    project = server.login(account).add_project(name="Forgettable")
    store(ledger, [Charge(account.id, project["id"], cost_usd=1)] * FEWEST_ROWS)
    wait_until_summed(ledger)

    expect(server.admin.delete(f"/v1/users/{account.id}"), 204)

    [item] = server.admin.read("/v1/usage", group_by="project")["items"]
    assert (item["cost_usd"], item["project_status"]) == (FEWEST_ROWS, "deleted")
    assert (item["project_name"], item["user_name"], item["user_email"]) == (None, None, None)
    assert b"Forgettable" not in ledger.dump()


def test_a_ledger_from_before_the_totals_is_summed_whole(new_server, storage, upstream):
    Dump.for_storage("0.1.0", storage).restore(storage, upstream)
    storage.query("DELETE FROM charge")
    charges = scattered(4500)
    store(storage, charges)

    server = new_server(REJOINDER_SECRET_KEY=SECRET).start()

    assert_exact(server.admin, charges)
    wait_until_summed(storage)
    assert_exact(server.admin, charges)


def test_a_budget_counts_this_months_summed_and_newer_charges_of_its_account(new_server, storage):
    server = new_server().start()
    account, model = server.add_user(monthly_budget_usd=304), server.catalogue.add(entry=A_DOLLAR)
    login = server.login(account)
    project = login.add_project(monthly_budget_usd=202)
    store(
        storage,
        [Charge(account.id, project["id"], cost_usd=1)] * 200
        + [Charge(account.id, cost_usd=1)] * 100
        + [Charge(account.id, project["id"], cost_usd=1, created_at=THIS_MONTH - 1)]
        + [Charge("another", cost_usd=1)],
    )
    wait_until_summed(storage)

    for caller in (login.using(project["api_key"]), login):
        assert [caller.ask(model).status for _ in range(3)] == [200, 200, 429]
