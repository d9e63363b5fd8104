"""Which tests run together in one process, and in which order."""

import zlib

from tests.support.back_ends import is_on

# Each of these starts servers that no other test needs.
_SHARED = ("browser", "shared_cluster", "learning_server", "pair", "site")
_SLOW_FOLDERS = ("operations", "durability", "accounting")


def shared_group(item):
    """None if any process will do: each has an embedded server, and a MySQL."""
    definitions = item._fixtureinfo.name2fixturedefs
    if shared := next((name for name in _SHARED if name in definitions), None):
        return shared
    if "server" in definitions and is_on("production", item):
        return f"production-{zlib.crc32(item.path.name.encode()) % 2}"  # too many for one
    return None


def group_of(item):
    return shared_group(item) or f"{item.path.parent.name}/{item.path.stem}"


def _place_of(item):
    """Long groups go first, so that none is left to run alone at the end."""
    return not shared_group(item), item.path.parent.name not in _SLOW_FOLDERS


def in_order(items):
    """Within a group they stay as pytest put them, which is by back end."""
    groups = {}
    for item in items:
        groups.setdefault(group_of(item), []).append(item)
    ordered = sorted(groups.values(), key=lambda group: _place_of(group[0]))
    return [item for group in ordered for item in group]
