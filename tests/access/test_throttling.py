"""Failed logins are throttled."""

from dataclasses import replace

from tests.support.client import Account, expect
from tests.support.envelopes import lite_error
from tests.support.server import ADMIN


def mistype(server, account, times):
    for _ in range(times):
        expect(server.anonymous.login(replace(account, password="not the password")), 401)


def test_ten_failures_lock_that_email_and_no_other(server, account):
    mistype(server, account, times=5)
    mistype(server, replace(account, email=account.email.upper()), times=5)

    response = server.anonymous.login(account)

    lite_error(response, 429, "RATE_LIMITED")
    assert 0 < int(response.headers["Retry-After"]) <= 300
    expect(server.anonymous.login(ADMIN), 200)


def test_successful_logins_are_not_counted(server, account):
    mistype(server, account, times=9)

    for _ in range(2):
        expect(server.anonymous.login(account), 200)


def test_failures_add_up_across_workers(here, there):
    account = here.add_user()
    mistype(here, account, times=5)
    mistype(there, account, times=5)

    expect(here.anonymous.login(account), 429)


def test_a_hundred_failures_lock_the_address(new_server):
    server = new_server().start()
    for number in range(20):
        mistype(server, Account(f"user-{number}@example.com", "a password"), times=5)

    lite_error(server.anonymous.login(ADMIN), 429, "RATE_LIMITED")
