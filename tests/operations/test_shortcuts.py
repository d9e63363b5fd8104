"""What saves time gives what peewee and datetime would have given."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from access import policy
from access.policy import USE
from commands.database import migrate
from core.errors import Conflict
from core.owner import Owner
from models.conversations import Conversation
from schemas.http.fields import iso
from settings import Settings
from storage.database import Database
from tests.support.back_ends import both_back_ends

pytestmark = both_back_ends

AWKWARD = 'it\'s 100% \\ "%s" ? 你好 🙂\0'


@pytest.fixture
def db(storage):
    loaded = Settings.load(storage.settings())
    migrate(loaded)
    database = Database.open(loaded)
    yield database
    database.close_idle(0)


def test_a_prepared_statement_writes_and_reads_what_peewee_reads(db):
    owner = Owner("someone", None)
    row = db.insert(Conversation.draft(owner, AWKWARD, metadata={"a": AWKWARD}, listed=True))
    db.change(row, title=AWKWARD, choices={3: 2}, metadata=None)

    with closing(db.connect()) as connection:
        (plain,) = Conversation.select().execute(connection)

    assert plain.columns() == row.columns()
    assert policy.find(db, owner, USE, Conversation, AWKWARD).columns() == row.columns()
    assert policy.find(db, owner, USE, Conversation, row.id.upper()).listed is True


def test_a_prepared_statement_keeps_nothing_of_an_earlier_caller(db):
    owners = [Owner("a", None), Owner("a", "one"), Owner("a", "two"), Owner("b", "one")]
    rows = [db.insert(Conversation.draft(owner)) for owner in owners]

    for owner in owners * 2:
        seen = [bool(policy.lookup(db, owner, USE, Conversation, row.id)) for row in rows]
        assert seen == [policy.owns(owner, other) for other in owners]


@settings(derandomize=True)
@given(st.integers(-(2**45), 2**47))
def test_a_time_is_spelled_as_datetime_spells_it(milliseconds):
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=milliseconds)

    assert iso(milliseconds) == moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


@pytest.mark.parametrize("writes_after", [0, 1, 20])
def test_a_pipelined_transaction_keeps_nothing_if_one_write_fails(db, writes_after):
    taken = db.insert(Conversation(user_id="ada"))

    with pytest.raises(Conflict), db.transaction(pipelined=True):
        db.change(taken, title=AWKWARD)
        db.insert(Conversation(id=taken.id, user_id="bob"))
        for _ in range(writes_after):
            db.insert(Conversation(user_id="bob"))

    assert [(row.user_id, row.title) for row in db.all(Conversation.select())] == [("ada", None)]
