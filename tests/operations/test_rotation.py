"""Changing the secret key."""

from tests.operations.dumps import RELEASES, SECRET, Dump
from tests.support.back_ends import embedded_only, production_only
from tests.support.client import expect
from tests.support.commands import output, refusal
from tests.support.reply import Reply
from tests.support.tools import Registered, Turn

OLD, NEW = "the secret that is to be replaced", "the secret that takes its place"


def host(new_server, secret, fallback=None):
    secrets = {"REJOINDER_SECRET_KEY": secret, "REJOINDER_FALLBACK_SECRET_KEY": fallback}
    return new_server(WEB_CONCURRENCY=1, **secrets)


def key_sent(caller, model):
    assert caller.ask(model).text == "Hello there"
    assert model.requests[-1].headers["X-Team"] == "ours"
    return model.requests[-1].headers["Authorization"].removeprefix("Bearer ")


@production_only
def test_hosts_on_either_side_of_a_rotation_serve_each_others_logins_and_keys(new_server):
    behind, ahead = host(new_server, OLD, NEW).spawn(), host(new_server, NEW, OLD).spawn()
    models = [
        server.wait_until_ready().catalogue.add(headers={"X-Team": "ours"})
        for server in (behind, ahead)
    ]

    for model in models:
        assert key_sent(ahead.client(behind.admin.token), model) == model.api_key
        assert key_sent(behind.client(ahead.admin.token), model) == model.api_key

    done = host(new_server, NEW)
    assert "REJOINDER_FALLBACK_SECRET_KEY" in refusal(done.run("rotate-secret"))
    output(ahead.run("rotate-secret"))
    done.start()

    for model in models:
        assert key_sent(done.client(ahead.admin.token), model) == model.api_key
    expect(done.client(behind.admin.token).get("/v1/me"), 401)


@embedded_only
def test_the_generated_secret_is_replaced_while_no_server_runs(new_server, storage, upstream):
    dump = Dump(RELEASES[-1], "sqlite")
    dump.restore(storage, upstream)
    # As a rotation that was cut off leaves it: the keys are still under the second line.
    (file := storage.folder / "secret.key").write_text(f"a-newer-generated-secret\n{SECRET}")
    server = new_server()

    output(server.run("rotate-secret"))

    [secret] = file.read_text().split()
    assert secret not in ("a-newer-generated-secret", SECRET)
    assert file.stat().st_mode & 0o077 == 0
    dump.check(server.start(), upstream)
    assert "Stop it first" in refusal(server.run("rotate-secret"))
    assert file.read_text() == secret


@production_only
def test_a_tool_servers_headers_are_rotated_too(new_server, tool_server):
    headers = {"X-Key": "the tool server's key"}
    tools = Registered.by(host(new_server, OLD).start().admin, tool_server.url, headers=headers)

    output(host(new_server, NEW, OLD).run("rotate-secret"))

    done = host(new_server, NEW).start()
    model = done.catalogue.add().play(tools.calling("add", a=1, b=2), Reply("Done"))
    Turn.send(done.admin, model, tools).finish()
    assert tool_server.calls()[0].headers["x-key"] == headers["X-Key"]
