"""Whose address counts, and a burst of good logins."""

import pytest

from tests.support.back_ends import embedded_only
from tests.support.client import Client


@embedded_only
@pytest.mark.parametrize(
    ("proxies", "statuses"), [("127.0.0.0/8", [200, 200, 429]), (None, [200, 429, 429])]
)
def test_a_forwarded_address_is_trusted_only_from_a_trusted_proxy(new_server, proxies, statuses):
    settings = {"REJOINDER_ALLOW_ANONYMOUS": 1, "REJOINDER_GUEST_REQUESTS_PER_MINUTE": 1}
    server = new_server(REJOINDER_TRUSTED_PROXIES=proxies, **settings).start()
    forwarded = ("192.0.2.1", "192.0.2.2", "192.0.2.3, 192.0.2.1")  # the last begins with a lie

    posts = (
        server.anonymous.post("/v1/auth/anonymous", None, {"X-Forwarded-For": f}) for f in forwarded
    )

    assert [response.status_code for response in posts] == statuses


def test_many_correct_logins_at_once_are_not_throttled(server, background):
    account = server.add_user()

    logins = [background(Client(server.url).login, account) for _ in range(25)]

    assert {login.result().status_code for login in logins} == {200}
