import pytest

from tests.clients.page import Page
from tests.clients.programs import INSTALLED, Programs


@pytest.fixture
def programs(tmp_path, api):
    """Runs clients, with a project's key in `$KEY` as the docs have it."""
    if not all((INSTALLED / kind / ".installed").exists() for kind in ("node", "python")):
        pytest.fail("The clients are not installed. Run `make clients`.", pytrace=False)
    return Programs(tmp_path / "client", KEY=api.token)


@pytest.fixture
def page(server):
    return Page(server.url)
