"""Settings come from the environment or a .env file, and a bad one stops the start."""

import json
import re

import pytest

from schemas.chat.mobile import named_tools
from settings import CannotStart, Settings, usable_cores
from tests.support.back_ends import embedded_only, production_only
from tests.support.client import Account, expect
from tests.support.reply import Reply
from tests.support.script import json_body
from tests.support.server import ADMIN, REPOSITORY


def startup_error(server):
    """The one line with which a server refuses to start."""
    assert server.spawn().wait_for_exit() != 0
    [line] = server.log.splitlines()
    return line


@embedded_only
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("PORT", "eighty"),
        ("WEB_CONCURRENCY", "0"),
        ("WEB_CONCURRENCY", "2"),
        ("DATABASE_URL", "not an address"),
        ("REDIS_URL", "not an address"),
        ("REJOINDER_SECRET_KEY", "too short"),
        ("REJOINDER_ADMIN_EMAIL", "not an address"),
        ("REJOINDER_ADMIN_PASSWORD", "1234567"),
        ("REJOINDER_COOLDOWN_SECONDS", "-1"),
        ("REJOINDER_DRAIN_SECONDS", "a while"),
        ("REJOINDER_LEASE_SECONDS", "2"),
    ],
)
def test_a_bad_value_stops_the_start_with_one_line_naming_it(new_server, name, value):
    assert name in startup_error(new_server(**{name: value}))


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("DATABASE_URL", "mysql://db/chat?ssl-mode=REQUIRED", "no options but ssl_mode"),
        ("DATABASE_URL", "mysql://db/chat?ssl_ca=", "readable PEM"),
        ("DATABASE_URL", "mysql://db/chat?ssl_ca=missing.pem", "readable PEM"),
        ("DATABASE_URL", f"mysql://db/chat?ssl_ca={REPOSITORY}/README.md", "readable PEM"),
        ("REDIS_URL", "redis://cache/0?ssl=true", "no options"),
        ("REDIS_URL", "redis://cache/0?ssl_cert_reqs=none", "no options"),
        ("REDIS_URL", "rediss://cache/0?ssl_ca_certs=missing.pem", "readable PEM"),
        ("REDIS_URL", "redis+sentinel://one/chat?password=x", "sentinel_password"),
        ("HOST", "127.0.0.1:8080", "no scheme or port"),
        ("REJOINDER_DATA_DIR", "~no-such-user/data", "names a user"),
        ("REJOINDER_ADMIN_EMAIL", "Ada <ada@example.com>", "email address"),
        ("REJOINDER_OIDC_ALLOWED_EMAILS", "example.com", "addresses like"),
        ("REJOINDER_OIDC_ALLOWED_EMAILS", "*@*.example.com", "addresses like"),
        ("REJOINDER_OIDC_REDIRECT_URI", "/chat/", "a URL like"),
        ("REJOINDER_OIDC_REDIRECT_URI", "https://chat.example.com/#/", "console's address"),
    ],
)
def test_a_value_that_could_not_take_effect_is_refused(name, value, reason):
    with pytest.raises(CannotStart, match=f"{name} must be .*{reason}"):
        Settings.load({name: value})


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("PORT", "08080", 8080),
        ("REJOINDER_DRAIN_SECONDS", ".5", 0.5),
        ("REJOINDER_ALLOW_SIGNUP", "Yes", True),
        ("REJOINDER_ALLOW_SIGNUP", "OFF", False),
        ("REJOINDER_LOG_LEVEL", "DEBUG", "debug"),
        ("REJOINDER_CORS_ORIGINS", "https://a.example/, *", ("https://a.example", "*")),
    ],
)
def test_a_value_is_read_as_people_write_it(name, text, value):
    assert getattr(Settings.load({name: text}), Settings.names()[name].name) == value


@pytest.mark.parametrize("text", ["nan", "s3cr3t", "-1"])
def test_a_refusal_names_the_variable_and_never_quotes_its_value(text):
    refusals = {}
    for name in Settings.names():
        try:
            Settings.load({name: text})
        except CannotStart as error:
            refusals[name] = str(error)

    assert {"PORT", "REJOINDER_DRAIN_SECONDS", "REJOINDER_SECRET_KEY"} <= refusals.keys()
    for name, message in refusals.items():
        assert text not in message
        assert name in message or "OIDC" in message or "JWT" in message


SIGN_IN = {
    "REJOINDER_JWT_ISSUER": "https://id.example.com",
    "REJOINDER_OIDC_CLIENT_ID": "chat",
    "REJOINDER_OIDC_REDIRECT_URI": "https://chat.example.com/",
    "REJOINDER_OIDC_ALLOWED_EMAILS": "*",
}


@pytest.mark.parametrize("missing", SIGN_IN)
def test_half_a_set_up_for_signing_in_names_what_it_lacks(missing):
    assert not Settings.load(SIGN_IN).accepts_external_tokens
    with pytest.raises(CannotStart, match=f"needs? {missing}"):
        Settings.load(SIGN_IN | {missing: ""})


@embedded_only
@pytest.mark.parametrize("sign_in", [{}, SIGN_IN], ids=["alone", "with sign-in"])
@pytest.mark.parametrize("source", ["REJOINDER_JWT_SECRET", "REJOINDER_JWT_JWKS_URL"])
def test_an_issuer_without_an_audience_stops_the_start(new_server, sign_in, source):
    issuer = {"REJOINDER_JWT_ISSUER": "https://id.example.com", source: "http://127.0.0.1:1/keys"}

    line = startup_error(new_server(**sign_in | issuer, REJOINDER_JWT_AUDIENCE=" "))

    assert re.search(r"needs REJOINDER_JWT_AUDIENCE: .* or \* to accept", line)


def test_the_documented_options_are_taken(tmp_path):
    (authority := tmp_path / "ca.pem").write_text("-----BEGIN CERTIFICATE-----")
    given = {
        "DATABASE_URL": f"mysql+pymysql://db/chat?charset=utf8mb4&ssl_ca={authority}",
        "REDIS_URL": f"rediss+sentinel://one/chat?sentinel_password=x&ssl_ca_certs={authority}",
        "HOST": "[::1]",
    }

    settings = Settings.load(given | {"REJOINDER_SECRET_KEY": "a secret that is long enough"})

    assert [settings.database_url, settings.redis_url, settings.host] == list(given.values())


@pytest.mark.parametrize(
    "value", ["$(openssl rand -hex 32)", "`openssl rand -hex 32`", '"${SECRET}"', "$THE_SECRET"]
)
def test_what_a_shell_would_expand_is_taken_only_in_single_quotes(tmp_path, monkeypatch, value):
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".env").write_text(f"PRICE=$5\n\nSOME_SECRET={value}\n")
    with pytest.raises(CannotStart, match=r"Line 3 of \.env is not expanded"):
        Settings.load()

    (tmp_path / ".env").write_text(f"SOME_SECRET='{value}'\n")
    assert Settings.load().environment["SOME_SECRET"] == value


def test_every_setting_is_documented():
    page = (REPOSITORY / "docs/configuration.md").read_text()

    assert [name for name in Settings.names() if f"`{name}`" not in page] == []


@production_only
def test_a_database_needs_a_secret_key(new_server):
    assert "REJOINDER_SECRET_KEY" in startup_error(new_server(REJOINDER_SECRET_KEY=None))


@production_only
def test_a_database_that_refuses_us_is_named_without_its_password(new_server, storage):
    address = re.sub(r":[^:]+@", ":the-wrong-password@", storage.settings()["DATABASE_URL"])
    server = new_server(DATABASE_URL=address)

    assert server.spawn().wait_for_exit() != 0

    assert "DATABASE_URL" in server.log
    assert "the-wrong-password" not in server.log
    assert "Traceback" not in server.log


@embedded_only
def test_a_dot_env_file_fills_in_what_the_environment_leaves_unset(new_server):
    server = new_server(REJOINDER_ADMIN_EMAIL=None)
    (server.folder / ".env").write_text(
        "REJOINDER_ADMIN_EMAIL=from-the-file@example.com\nREJOINDER_ADMIN_PASSWORD=overridden\n"
    )

    server.start()

    expect(server.anonymous.login(Account("from-the-file@example.com", ADMIN.password)), 200)


def test_a_vendor_key_registers_the_vendor_and_its_models_once(new_server, upstream):
    listing = json_body({"data": [{"id": "gpt-4o"}, {"id": "text-embedding-3-small"}]})
    upstream.play(lambda request: listing if request.method == "GET" else Reply("Registered"))
    settings = {"OPENAI_API_KEY": "sk-from-the-environment\n", "OPENAI_BASE_URL": upstream.url}
    new_server(**settings).start().stop()

    admin = new_server(**settings).start().admin

    [provider] = admin.get("/api/llm/providers").json()["providers"]
    assert (provider["provider"], provider["modelCount"]) == ("openai", 2)
    assert admin.ask(None).text == "Registered"
    assert upstream.requests[-1].json["model"] == "gpt-4o"
    assert upstream.requests[-1].headers["Authorization"] == "Bearer sk-from-the-environment"


@embedded_only
def test_a_vendor_key_that_is_refused_does_not_stop_the_start(new_server, upstream):
    upstream.play(json_body({"error": {"message": "Wrong key: sk-mistyped-key"}}, 401))

    server = new_server(OPENAI_API_KEY="sk-mistyped-key", OPENAI_BASE_URL=upstream.url).start()

    assert "Wrong key" in server.log
    assert "sk-mistyped-key" not in server.log


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 3),
        (
            "4:cpu,cpuacct:/x",
            {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"},
            1,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_the_default_workers_respect_a_cpu_quota(tmp_path, monkeypatch, membership, files, cores):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")

    assert usable_cores(tmp_path) == cores


def tools_file(folder, *tools):
    definitions = [{"type": kind, "function": function} for kind, function in tools]
    (folder / "tools.json").write_text(json.dumps(definitions))
    return folder / "tools.json"


def test_a_tools_type_is_read_in_any_case(tmp_path):
    assert list(named_tools(tools_file(tmp_path, ("Function ", {"name": "add"})))) == ["add"]


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (("fuction", {"name": "sub"}), "'fuction'"),
        (("function", {"name": "add", "strict": 1}), "'add'"),
    ],
)
def test_no_tool_of_the_file_is_dropped_silently(tmp_path, second, cause):
    with pytest.raises(CannotStart, match=f"Tool 2 .*{cause}"):
        named_tools(tools_file(tmp_path, ("function", {"name": "add"}), second))
