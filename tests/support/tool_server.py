"""The official MCP SDK's server as a real process. Its tools are in `tool_server_app`."""

import contextlib
import json
import socket
import sys
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

import psutil
import pytest

from tests.support.process import HOST, Process
from tests.support.waiting import eventually

ERAS = ("2025", "2026")
LONG_NAME = "a_tool_whose_name_is_longer_than_any_vendor_allows_".ljust(70, "x")


@dataclass
class Call:
    """A call that reached a tool. Header names are in lower case."""

    name: str
    arguments: dict
    headers: dict
    outcome: str | None = None  # "finished", "failed" or "cancelled"; None if it has not ended


class Hold:
    """Pass `name` as a tool's `hold` argument, and the tool waits until `release`."""

    def __init__(self, server):
        self.name = uuid4().hex
        self._server = server

    @property
    def calls(self):
        return self._server.calls(hold=self.name)

    def wait_until_reached(self, times=1):
        eventually(lambda: len(self.calls) >= times)

    def release(self):
        (self._server.folder / f"released-{self.name}").touch()


class ToolServer(Process):
    """`url` speaks `era`, and `url_for` either. What it records outlives a restart."""

    def __init__(self, folder, era="2026"):
        super().__init__(folder)
        self.url = f"http://{HOST}:{self.port}/mcp"
        self._holds = []
        self._record = folder / "record.jsonl"
        self._record.touch()
        self._forgotten_bytes = 0
        (folder / "era").write_text(era)

    def url_for(self, era):
        return f"http://{HOST}:{self.port}/{era}/mcp"

    def command(self):
        app = Path(__file__).with_name("tool_server_app.py")
        return [sys.executable, "-P", app, HOST, str(self.port), LONG_NAME]

    def is_ready(self):
        with contextlib.suppress(OSError), socket.create_connection((HOST, self.port)):
            return True

    def restart(self, era=None):
        """On the same port, having lost its sessions and the calls that were running."""
        if era:
            (self.folder / "era").write_text(era)
        [serving] = psutil.Process(self.pid).children()
        serving.kill()
        eventually(lambda: not serving.is_running())
        return self.wait_until_ready()

    def kill(self):
        was_running = self.is_running
        super().kill()
        if was_running:  # that waits only for the parent
            eventually(lambda: not self.is_ready())

    def hold(self):
        self._holds.append(Hold(self))
        return self._holds[-1]

    def calls(self, name=None, **arguments):
        """In order of arrival: all, or those of one tool or with some arguments."""
        calls = {}
        for line in self._lines():
            if "call" in line:
                calls[line["id"]] = Call(**line["call"])
            elif "outcome" in line and line["id"] in calls:
                calls[line["id"]].outcome = line["outcome"]
        return [
            call
            for call in calls.values()
            if name in (None, call.name) and arguments.items() <= call.arguments.items()
        ]

    def requests(self, session=None):
        """The JSON-RPC method of each HTTP request, or else its verb. Refused ones too."""
        lines = (line for line in self._lines() if "request" in line)
        return [line["request"] for line in lines if session in (None, line["session"])]

    def reset(self):
        """Releases every hold and forgets the record, for the next test."""
        while self._holds:
            self._holds.pop().release()
        self._forgotten_bytes = self._record.read_bytes().rfind(b"\n") + 1

    def _lines(self):
        whole_lines = self._record.read_bytes()[self._forgotten_bytes :].split(b"\n")[:-1]
        return map(json.loads, whole_lines)


@pytest.fixture(scope="session")
def shared_tool_server(tmp_path_factory):
    with ToolServer(tmp_path_factory.mktemp("tool-server")) as server:
        yield server


@pytest.fixture
def tool_server(shared_tool_server):
    """With an empty record. A test that stops or restarts a server makes its own."""
    yield shared_tool_server
    shared_tool_server.reset()
