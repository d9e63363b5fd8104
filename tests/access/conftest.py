import pytest


@pytest.fixture
def account(server):
    """A user of this test's own, for tests that change or lock an account."""
    return server.add_user()
