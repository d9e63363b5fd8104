"""Which tests run in the same process, so that a server they share is started only once."""

from tests.support.back_ends import is_on

_SHARED = ("browser", "shared_cluster", "pair", "site", "learning_server")


def group_of(item):
    """None if any process will do: each has an embedded server, and a MySQL."""
    definitions = item._fixtureinfo.name2fixturedefs
    if shared := next((name for name in _SHARED if name in definitions), None):
        return shared
    if "server" in definitions and is_on("production", item):
        return "production"
    if any(fixture[-1].scope == "module" for fixture in definitions.values()):
        return item.path.stem
    return None
