"""Our MCP client, against the protocol's reference server and its conformance suite."""

import contextlib
import json
import socket
import sys

import psutil
import pytest

from core.messages import Media
from tests.clients.programs import INSTALLED, NODE_MODULES, Programs
from tests.support.process import HOST, Process
from tests.support.server import REPOSITORY
from tests.tools.client_process import ClientProcess, endpoint

SCENARIOS = {
    "2025-11-25": ["initialize", "tools_call", "sse-retry"],
    "2026-07-28": [
        "tools_call",
        "request-metadata",
        "sep-2322-client-request-state",
        "http-standard-headers",
        "http-custom-headers",
        "http-invalid-tool-headers",
        "json-schema-ref-no-deref",
        "json-schema-2020-12-preservation",
    ],
}


class Everything(Process):
    def command(self):
        program = NODE_MODULES / "@modelcontextprotocol/server-everything/dist/index.js"
        return [NODE_MODULES / ".bin/node", program, "streamableHttp"]

    def environment(self):
        """One of its tools prints this."""
        return {"PORT": str(self.port)}

    def is_ready(self):
        with contextlib.suppress(OSError), socket.create_connection((HOST, self.port)):
            return True

    @property
    def endpoint(self):
        return endpoint(f"http://{HOST}:{self.port}/mcp")


@pytest.fixture(scope="module", autouse=True)
def _only_loopback():
    if any(name != "lo" and link.isup for name, link in psutil.net_if_stats().items()):
        pytest.skip("these servers listen on all interfaces, and there is no network namespace")
    if not (INSTALLED / "node/.installed").exists():
        pytest.fail("The clients are not installed. Run `make clients`.", pytrace=False)


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    with Everything(tmp_path_factory.mktemp("everything")) as server:
        yield server


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with ClientProcess(tmp_path_factory.mktemp("mcp-client")) as process:
        yield process


def test_the_reference_servers_tools_are_listed(client, everything):
    listing = client.list_tools(everything.endpoint)

    assert (listing.protocol, listing.skipped) == ("2025-11-25", ())
    assert {"echo", "get-sum"} <= {tool.name for tool in listing.tools if tool.is_read_only}


def test_each_kind_of_result_is_read(client, everything):
    def call(name, **arguments):
        return client.call(everything.endpoint, name, **arguments)

    assert call("echo", message="Grüße, 世界").content[0].text == "Echo: Grüße, 世界"
    assert call("get-sum", a="one").is_error
    images = [part for part in call("get-tiny-image").content if isinstance(part, Media)]
    assert [image.media_type for image in images] == ["image/png"]
    assert "[Link: demo://" in call("get-resource-links", count=2).content[0].text
    assert "[Resource: demo://" in call("get-resource-reference").content[0].text
    weather = call("get-structured-content", location="Chicago").content[0].text
    assert "temperature" in json.loads(weather)


def test_progress_keeps_a_call_alive(client, everything):
    impatient = everything.endpoint | {"timeout": 2}

    called = client.call(impatient, "trigger-long-running-operation", duration=3, steps=15)

    assert "completed" in called.content[0].text


def test_a_restart_goes_unseen(client, everything):
    client.list_tools(everything.endpoint)
    everything.kill()
    everything.start()

    assert client.call(everything.endpoint, "echo", message="Hi").content[0].text == "Echo: Hi"


@pytest.mark.parametrize(
    ("version", "scenario"), [(v, name) for v, names in SCENARIOS.items() for name in names]
)
def test_a_conformance_scenario_passes(tmp_path, version, scenario):
    programs = Programs(tmp_path / "suite", PYTHONPATH=str(REPOSITORY), PYTHON=sys.executable)
    # The suite splits its command at spaces, which a path may hold.
    programs.write("client.sh", 'exec "$PYTHON" -m tests.clients.conformance_client "$@"')
    choice = ["--scenario", scenario, "--spec-version", version]

    programs.run("conformance", "client", "--command", "sh client.sh", *choice, "-o", "results")

    (report,) = programs.project.glob("results/**/checks.json")
    checks = json.loads(report.read_text())
    assert any(check["status"] == "SUCCESS" for check in checks)
    assert [check for check in checks if check["status"] in ("FAILURE", "WARNING")] == []
