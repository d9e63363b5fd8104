import pytest

from tests.support.tools import Registered


@pytest.fixture
def register(admin, tool_server):
    """Registers the official SDK's server, or another `url`, for this test."""
    registered = []

    def add(url=tool_server.url, **fields):
        registered.append(Registered.by(admin, url, **fields))
        return registered[-1]

    yield add
    for server in registered:
        admin.delete(server.path)


@pytest.fixture
def tools(register):
    return register()
