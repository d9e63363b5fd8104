"""Usage by name and by month, against budgets, and as CSV."""

import csv
import io

import pytest

from core.clock import now, start_of
from schemas.http.fields import iso
from tests.support.back_ends import both_back_ends
from tests.support.charges import Charge, store
from tests.support.client import expect
from tests.support.envelopes import resource_error

pytestmark = both_back_ends

THIS_MONTH, LAST_MONTH = (start_of("month", now(), ahead) for ahead in (0, -1))
MARCH_2024 = 1_709_251_200_000


@pytest.fixture
def account(server):
    return server.add_user(name="Ada", monthly_budget_usd=50)


@pytest.fixture
def login(server, account):
    return server.login(account)


def sheet(caller, **query):
    response = caller.get("/v1/usage", params=query | {"format": "csv"})
    assert response.headers["Content-Type"] == "text/csv; charset=utf-8"
    assert response.content.startswith(b"\xef\xbb\xbf")
    return list(csv.reader(io.StringIO(response.content.decode("utf-8-sig"), newline="")))


def records(caller, **query):
    columns, *rows = sheet(caller, **query)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def test_an_admin_sees_each_key_by_name_with_its_owner(server, admin, account, login):
    keys = {name: login.add_project(name=name)["id"] for name in ("active", "revoked")}
    keys["expired"] = login.add_project(name="expired", expires_at="2020-01-01")["id"]
    expect(login.delete(f"/v1/projects/{keys['revoked']}"), 204)
    store(server.storage, [Charge(account.id, key) for key in (*keys.values(), None)])

    logins, *items = admin.read("/v1/usage", group_by="project", user_id=account.id)["items"]

    assert {item["project_name"]: item["project_id"] for item in items} == keys
    assert all(item["project_status"] == item["project_name"] for item in items)
    assert {(i["user_id"], i["user_name"], i["user_email"]) for i in items} == {
        (account.id, "Ada", account.email)
    }
    assert (logins["project_name"], logins["project_status"]) == (None, None)
    assert "user_id" not in logins


def test_a_month_is_a_calendar_month_in_utc(server, account, login):
    edges = (MARCH_2024 - 1, MARCH_2024, start_of("month", MARCH_2024, 1) - 1)
    store(server.storage, [Charge(account.id, created_at=time) for time in edges])

    months = login.read("/v1/usage", group_by="month", since="2024-01-01")["items"]

    assert [(item["month"], item["requests"]) for item in months] == [
        ("2024-02", 1),
        ("2024-03", 2),
    ]
    assert login.listed("/v1/usage", "day", month="2024-02") == ["2024-02-29"]
    assert login.listed("/v1/usage", "day", month="2024-03") == ["2024-03-01", "2024-03-31"]
    for month in ("1000-01", "2023-12", "2999-12"):
        assert login.listed("/v1/usage", "day", month=month) == []


@pytest.mark.parametrize(
    "query",
    [
        *({"month": month} for month in ("2024-13", "2024-3", "2024-03-01", "March", "٢٠٢٤-03")),
        {"month": "2024-03", "since": "2024-03-05"},
        {"format": "xlsx"},
    ],
    ids=str,
)
def test_a_bad_query_is_named(member, query):
    assert next(iter(query)) in resource_error(member.get("/v1/usage", params=query), 400)


@pytest.mark.parametrize("name", ["since", "until"])
@pytest.mark.parametrize("time", ["0001-01-01", "9999-12-31T23:59:59"])
def test_the_first_and_last_times_are_taken(admin, name, time):
    for group_by in ("day", "user"):
        expect(admin.get("/v1/usage", params={name: time, "group_by": group_by}), 200)


def test_spending_stands_against_the_budget_that_holds(server, admin, account, login):
    project = login.add_project(monthly_budget_usd=20)
    expect(admin.put(f"/v1/projects/{project['id']}/cap", {"monthly_budget_usd": 10}), 200)
    store(
        server.storage,
        [
            Charge(account.id, project["id"], cost_usd=8, created_at=LAST_MONTH),
            Charge(account.id, project["id"], cost_usd=2, created_at=THIS_MONTH),
            Charge(account.id, cost_usd=1),
        ],
    )

    def standing(caller, group_by, month, **query):
        query |= {"group_by": group_by, "month": iso(month)[:7], "user_id": account.id}
        item = caller.read("/v1/usage", **query)["items"][-1]
        return item["cost_usd"], item["spent_this_month_usd"], item["monthly_budget_usd"]

    for caller in (admin, login):
        assert standing(caller, "project", THIS_MONTH) == (2, 2, 10)
        assert standing(caller, "project,user", LAST_MONTH) == (8, 2, 10)
        assert standing(caller, "user", THIS_MONTH, project_id=project["id"]) == (2, 3, 50)
    assert standing(login.using(project["api_key"]), "user", THIS_MONTH) == (2, None, 50)


def test_csv_holds_the_same_rows_as_json(server, account, login, member):
    project = login.add_project(name="Website")["id"]
    store(server.storage, [Charge(account.id, project, cost_usd=0.1)] * 3 + [Charge(account.id)])
    query = {"group_by": "month,day,project,user,model,provider"}

    rows = records(login, **query)

    items = login.read("/v1/usage", **query)["items"]
    items[1] |= {"cost_usd": 0.3, "spent_this_month_usd": 0.3}
    for row, item in zip(rows, items, strict=True):
        assert row.pop("user_email").lstrip("'") == item.pop("user_email")
        assert row == {name: "" if value is None else str(value) for name, value in item.items()}
    assert records(member, user_id=account.id) == []


def test_an_empty_report_still_has_its_headings(login):
    [columns] = sheet(login, group_by="model")

    assert columns[:2] == ["model", "requests"]


GUARDED = ["=1+1", "+1", "-1", "@SUM(A1)", "＝1+1", "007", "1e5", "1/2", "50%", "$5", "(5)", ".5"]
GUARDED += ["TRUE", "false", "SEPT2", "March 2026", "#N/A", "'quoted", '"=1"', "٠٠٧"]
KEPT = ["Website", 'The "best", really', "two\r\nlines", "Grüße 世界 🦊", "gpt-4.1", "Marketing 2"]
CELLS = {name: f"'{name}" for name in GUARDED} | {name: name for name in KEPT}
CELLS |= {"a;=1+1": "a;'=1+1", "a\n@b": "a\n'@b"}


def test_a_keys_name_stays_text_in_a_spreadsheet(server, account, login):
    cells = {login.add_project(name=name)["id"]: cell for name, cell in CELLS.items()}
    store(server.storage, [Charge(account.id, project) for project in cells])

    rows = records(login, group_by="project")

    assert {row["project_id"]: row["project_name"] for row in rows} == cells


def test_so_does_every_other_name(server, catalogue):
    account = server.add_user(name="=1+1", email=f"+{now()}@example.com")
    login, model = server.login(account), catalogue.add(name="007")
    expect(server.admin.put(f"/api/llm/providers/{model.provider_id}", {"name": "-2"}), 200)
    login.ask(model)
    login.usage(requests=1)

    [row] = records(login, group_by="user,model,provider")

    names = [row[column] for column in ("user_name", "user_email", "model", "provider")]
    assert names == ["'=1+1", f"'{account.email}", "'007", "'-2"]
