"""Revision counters for groups of tables."""

import peewee

from storage.table import Table


class Counter(Table):
    """Incremented by each change to a group of tables. Its row lock serializes those changes."""

    name = peewee.CharField(max_length=32, primary_key=True)
    value = peewee.BigIntegerField(default=0)

    @classmethod
    def increment(cls, name: str) -> peewee.Query:
        return cls.update(value=cls.value + 1).where(cls.name == name)
