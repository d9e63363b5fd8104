"""Adds the indexes that release 0.1.0 left out if one of its migrations was cut off on MySQL."""

import runpy
from pathlib import Path

import peewee
from playhouse.migrate import SchemaMigrator

EARLIER = ["0001_gateway", "0002_conversations", "0003_learning"]


def up(migrator: SchemaMigrator, db: peewee.Database) -> None:
    # They create only what is missing.
    for name in EARLIER:
        runpy.run_path(str(Path(__file__).with_name(f"{name}.py")))["up"](migrator, db)
