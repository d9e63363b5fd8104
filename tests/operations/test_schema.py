"""The migrations make the tables that the models describe."""

from contextlib import closing

import pytest

from commands import database
from models import schema
from settings import Settings
from storage.database import Database
from tests.operations.dumps import RELEASES, Dump
from tests.support.back_ends import both_back_ends

pytestmark = both_back_ends


def differences(storage):
    with closing(Database.open(Settings.load(storage.settings())).connect()) as connection:
        return schema.differences(connection)


def migrate(storage):
    database.migrate(Settings.load(storage.settings()))


@pytest.mark.parametrize("release", [None, *RELEASES])
def test_the_migrated_schema_matches_the_models(storage, upstream, release):
    if release:
        Dump.for_storage(release, storage).restore(storage, upstream)

    migrate(storage)

    assert differences(storage) == ([], [])


def test_a_difference_either_way_is_found(storage):
    migrate(storage)

    storage.query("ALTER TABLE worker DROP COLUMN pid")
    storage.query("CREATE UNIQUE INDEX stray ON worker (seen_at)")

    assert differences(storage) == (
        ["column worker.pid int not null"],
        ["unique index on worker (seen_at)"],
    )
