"""Databases as each release left them, with what its API then answered.

`python -m tests.operations.dumps` makes those of the version in pyproject.toml.
"""

import json
from dataclasses import dataclass
from pathlib import Path

from pymysql.constants import CLIENT

from tests.support.client import Account
from tests.support.server import ADMIN
from tests.support.sse import EventStream
from tests.support.storage import EmbeddedStorage

FOLDER = Path(__file__).parent
RELEASES = sorted(file.parent.name for file in FOLDER.glob("*/sqlite.sql"))
SECRET = "the-secret-key-of-every-dump"
PROVIDER_KEY = "sk-the-provider-key-of-every-dump"
MEMBER = Account("ada@example.com", "Ada's password")
UPSTREAM = "http://upstream.invalid"  # stands for the scripted upstream, wherever it listens


@dataclass(frozen=True)
class Dump:
    release: str
    kind: str

    @classmethod
    def for_storage(cls, release, storage):
        return cls(release, "sqlite" if isinstance(storage, EmbeddedStorage) else "mysql")

    def file(self, suffix):
        return FOLDER / self.release / f"{self.kind}.{suffix}"

    def restore(self, storage, upstream):
        script = self._read("sql", upstream)
        if self.kind == "sqlite":
            with storage.connect() as connection:
                connection.executescript(script)
            return
        options = {"client_flag": CLIENT.MULTI_STATEMENTS, "autocommit": True}
        with storage.mysql.connect(storage.database, **options) as link, link.cursor() as cursor:
            cursor.execute(script)
            while cursor.nextset():
                pass

    def check(self, server, upstream):
        """The server says all that the release said, and goes on where that left off."""
        record = json.loads(self._read("json", upstream))
        callers = sign_in(server, record["key"])
        for name, answers in record["answers"].items():
            for path, then in answers.items():
                assert _as_far_as(then, read(callers[name], path)) == _corrected(then), path
        question = [{"role": "user", "content": "And then?"}]
        answer = callers["key"].ask("first", question, conversation_id="retried")
        assert answer.text == "Hello there"
        assert upstream.requests[-1].json["messages"] == record["history"] + question
        assert upstream.requests[-1].headers["Authorization"] == f"Bearer {PROVIDER_KEY}"

    def _read(self, suffix, upstream):
        return self.file(suffix).read_text(encoding="utf-8").replace(UPSTREAM, upstream.origin)


def sign_in(server, key):
    return {"admin": server.login(ADMIN), "member": server.login(MEMBER), "key": server.client(key)}


def read(caller, path):
    response = caller.get(path, stream=True)
    assert response.status_code == 200, (path, response.text)
    if "event-stream" not in response.headers["Content-Type"]:
        return _timeless(response.json())
    events = (event for event in EventStream(response) if event.data != "[DONE]")
    return [[event.id, event.name, _timeless(event.json())] for event in events]


def _timeless(value):
    """Without what differs from one reading to the next."""
    if isinstance(value, dict):
        return {name: _timeless(inner) for name, inner in value.items() if name not in _FLEETING}
    return list(map(_timeless, value)) if isinstance(value, list) else value


_FLEETING = {"chance_of_being_best", "spent_this_month_usd"}


def _as_far_as(then, now):
    """`now`, without the fields that later releases added."""
    if isinstance(then, dict) and isinstance(now, dict):
        return {name: _as_far_as(then[name], now[name]) for name in then if name in now}
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return list(map(_as_far_as, then, now))
    return now


def _corrected(then):
    """0.1.0 gave null for these fields of a response, where the schema requires a number."""
    if isinstance(then, list):
        return list(map(_corrected, then))
    if not isinstance(then, dict):
        return then
    defaults = {"temperature": 1, "top_p": 1, "top_logprobs": 0}
    unset = defaults if then.get("object") == "response" else {}
    return {k: unset.get(k) if value is None else _corrected(value) for k, value in then.items()}
