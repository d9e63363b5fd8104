"""Users and keys from the command line, beside a running server."""

import subprocess

import pytest

from tests.support.back_ends import embedded_only
from tests.support.catalogue import unique
from tests.support.client import Account, expect
from tests.support.commands import output, refusal
from tests.support.process import free_port
from tests.support.server import ADMIN, Server
from tests.support.waiting import eventually


def test_a_new_user_signs_in_and_their_new_key_works(here):
    account = Account(f"{unique('ada')}@example.com", " pässword with spaces ")

    output(here.run("create-user", account.email.upper(), stdin=f"{account.password}\r\n"))
    [key] = output(here.run("create-key", account.email, "--name", "Website")).splitlines()

    login = here.login(account)
    assert login.listed("/v1/projects", "name") == ["Website"]
    expect(login.get("/v1/users"), 403)
    assert here.client(key).ask(here.catalogue.add()).text == "Hello there"


def test_a_reset_password_ends_the_logins_that_a_worker_knows(server):
    account = server.add_user()
    login = server.login(account)
    expect(login.get("/v1/me"), 200)

    [password] = output(server.run("reset-password", account.email, "--generate-password")).split()

    eventually(lambda: login.get("/v1/me").status_code == 401, within=1)
    expect(server.anonymous.login(account), 401)
    expect(server.anonymous.login(Account(account.email, password)), 200)


@pytest.mark.parametrize(
    ("arguments", "stdin", "reason"),
    [
        (["create-user", "no-address"], "long enough", "email: Not a valid"),
        (["reset-password", ADMIN.email], "short", "password: Length"),
        (["create-key", "nobody@example.com", "--name", "Key"], "", "no user"),
        (["create-key", ADMIN.email], "", "--name"),
        (["create-keys"], "", "No such command"),
    ],
)
def test_a_mistake_is_answered_in_one_line(here, arguments, stdin, reason):
    assert reason in refusal(here.run(*arguments, stdin=stdin))


@embedded_only
def test_a_command_in_the_wrong_folder_makes_no_database_there(new_server, storage):
    finished = new_server().run("reset-password", ADMIN.email, "--generate-password")

    assert "no database" in refusal(finished)
    assert not storage.folder.exists()


def test_migrate_refuses_what_would_stop_the_server_at_a_reload(here):
    finished = here.run("migrate", REJOINDER_TOOLS_FILE="missing.json")

    assert "REJOINDER_TOOLS_FILE" in refusal(finished)


def test_quickstart_names_a_data_folder_that_it_cannot_make(here):
    finished = here.run("quickstart", PORT=free_port(), REJOINDER_DATA_DIR="output.log/data")

    assert "REJOINDER_DATA_DIR" in refusal(finished)


def test_help_loads_nothing_heavy():
    python, script = Server.program
    finished = subprocess.run([python, "-X", "importtime", script, "--help"], capture_output=True)

    assert b"doctor" in output(finished)
    loaded = {line.rpartition(b"|")[2].strip() for line in finished.stderr.splitlines()}
    assert b"click" in loaded
    assert not loaded & {b"flask", b"gevent", b"peewee", b"redis", b"requests"}
