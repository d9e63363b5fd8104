"""Which tests start their servers and commands as an operator does, with default timings.

The others fork theirs from the `Preloader`, on a copy of a migrated database, unless
ORDINARY_BOOTS=1.
"""

import os

_ORDINARY = (
    "tests/clients/",
    "tests/operations/test_commands.py::test_a_new_user",
    "tests/operations/test_first_admin.py::test_a_server_says",
    "tests/operations/test_lifecycle.py",
    "tests/operations/test_migrations.py",
    "tests/operations/test_one_release.py",
    "tests/operations/test_other_servers.py",
    "tests/operations/test_settings.py",
)


def is_ordinary(item):
    return os.environ.get("ORDINARY_BOOTS") == "1" or item.nodeid.startswith(_ORDINARY)
