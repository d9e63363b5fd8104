"""`access/policy.py` is the one place that decides who may use or change a row."""

import ast
from pathlib import Path

import pytest

from access import policy
from access.policy import CHANGE, USE
from commands.database import migrate
from core.errors import Forbidden, NotFound
from core.owner import Owner
from models.accounts import Assistant
from models.conversations import Conversation
from models.files import VectorStore
from settings import Settings
from storage.database import Database

ROOT = Path(policy.__file__).parents[1]
PACKAGES = ("access", "blueprints", "commands", "core", "engine", "models", "schemas")
WHOSE = {"user_id", "owner", "allowed_users"}
# The functions that compare a row's user for another reason than to give someone a right.
NOT_ABOUT_RIGHTS = {
    "finding a caller's user": "credentials.for_login credentials._by_key",
    "narrowing what the policy gave": "projects.list_projects learning.within",
    "deleting or erasing": """users.update users.delete uploads.delete_all_of retention.delete_user
        retention._delete_anonymous erasing.note_file erasing._unfinished memories._close_turns
        deleting._stores_only_for""",
    "counting against a limit": """admission.bill_to budgets._held_by_others
        reports._costs reports.cost uploads._check_quota sessions._insert""",
    "storing a user's bytes once": "blobs.lock_same",
}


def owner_comparisons(path):
    """It sees `row.user_id == …` and the like, but not an id that was first put in a variable."""
    for function in ast.walk(ast.parse(path.read_text())):
        if not isinstance(function, ast.FunctionDef):
            continue
        for node in ast.walk(function):
            if isinstance(node, ast.Compare) and not isinstance(node.ops[0], ast.Is | ast.IsNot):
                sides = (node.left, *node.comparators)
                if any(isinstance(side, ast.Attribute) and side.attr in WHOSE for side in sides):
                    yield f"{path.stem}.{function.name}"


def test_only_the_policy_compares_a_rows_owner_with_a_caller():
    paths = (path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    others = (p for p in paths if p != Path(policy.__file__) and "migrations" not in p.parts)

    found = {name for path in others for name in owner_comparisons(path)}

    assert found - set(" ".join(NOT_ABOUT_RIGHTS.values()).split()) == set()
    assert found  # so it can see one


@pytest.fixture
def db(storage):
    loaded = Settings.load(storage.settings())
    migrate(loaded)
    database = Database.open(loaded)
    yield database
    database.close_idle(0)


@pytest.mark.parametrize(
    ("table", "refusal"),
    [(Assistant, Forbidden), (VectorStore, NotFound), (Conversation, NotFound)],
)
def test_one_rule_lets_others_use_a_row_but_not_change_it(db, monkeypatch, request, table, refusal):
    row, stranger = db.insert(table(user_id="generous", name="Ours")), Owner("stranger", None)
    assert policy.lookup(db, stranger, USE, table, row.id) is None

    monkeypatch.setitem(policy._RULES, (table, USE), lambda _, rows: rows.user_id == "generous")
    policy._conversations_by.cache_clear()  # it keeps each rule's SQL
    request.addfinalizer(policy._conversations_by.cache_clear)

    assert policy.find(db, stranger, USE, table, row.id) == row
    assert db.all(policy.rows(stranger, USE, table)) == [row]
    assert db.all(policy.rows(stranger, CHANGE, table)) == []
    with pytest.raises(refusal):
        policy.find(db, stranger, CHANGE, table, row.id)
