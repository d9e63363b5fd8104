"""Which tests start their servers and commands as an operator does. The others fork theirs.

With ORDINARY_BOOTS=1 they all do.
"""

import os

_ALWAYS = (
    "tests/clients/",
    "tests/operations/test_commands.py",
    "tests/operations/test_first_admin.py",
    "tests/operations/test_lifecycle.py",
    "tests/operations/test_migrations.py",
    "tests/operations/test_settings.py",
    "tests/operations/test_upgrades.py",
)


def is_ordinary(item):
    return os.environ.get("ORDINARY_BOOTS") == "1" or item.nodeid.startswith(_ALWAYS)
