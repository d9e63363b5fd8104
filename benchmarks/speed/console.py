"""What a long reply costs the server when it streams to the console, beside the same to curl."""

import json
import subprocess
from statistics import median
from typing import Any

from playwright.sync_api import expect, sync_playwright

from benchmarks.speed.report import Report
from benchmarks.speed.rig import Rig, cpu_ms
from benchmarks.speed.upstream import markdown
from tests.console.driver import Console, launch

_TOKENS, _PACE = 5000, 200  # 20 KB in 25 seconds
_ROUNDS = {"code": 3, "list": 1, "table": 1, "paragraph": 1}
_WAIT_MS = 300_000


def streaming(rig: Rig, report: Report) -> None:
    with rig.rejoinder() as server, sync_playwright() as playwright:
        console = Console(launch(playwright).new_page(), server).sign_in(server.add_user())
        _to_browser(console, "100 0 code")  # loads the renderer and its lexer
        for kind, rounds in _ROUNDS.items():
            order = f"{_TOKENS} {_PACE} {kind}"
            pairs = [(_to_curl(console, order), _to_browser(console, order)) for _ in range(rounds)]
            curl = median(cpu for cpu, _ in pairs)
            browser, requests, size = sorted(figures for _, figures in pairs)[rounds // 2]
            name = f"CPU to stream 20 KB of {kind} to a browser, in times that to curl"
            detail = f"{browser:.0f} ms against {curl:.0f}; {requests} requests, {size // 1000} KB"
            if kind == "code":
                report.at_most(name, browser / curl, 1.5, detail)
            else:
                report.note(f"{name}: {browser / curl:.2f}  {detail}")


def _to_curl(console: Any, order: str) -> float:
    api, server = console.api, console.server
    url = f"{server.url}/v1/conversations/{api.add_conversation()}/messages"
    body = json.dumps({"content": order, "model": "bench", "stream": True})
    headers = ["-H", f"Authorization: Bearer {api.token}", "-H", "Content-Type: application/json"]
    before = cpu_ms(server)
    answer = subprocess.check_output(["curl", "-sfN", "--noproxy", "*", *headers, "-d", body, url])
    used = cpu_ms(server) - before
    done = json.loads(answer.rsplit(b"data: ", 1)[1])
    if done["message"]["content"] != "".join(markdown(_TOKENS, order.split()[2])):
        raise RuntimeError(f"A wrong reply: {answer[-500:]!r}")
    return used


def _to_browser(console: Any, order: str) -> tuple[float, int, int]:
    """The CPU, and the requests and bytes of all but the stream, from Enter to the stored reply."""
    console.visit(f"c/{console.api.add_conversation(title=order)}")
    console.page.reload(wait_until="networkidle")  # nothing is remembered from the last round
    requests = console.watch("/v1/")
    before = cpu_ms(console.server)
    console.send(order)
    expect(console.page.locator(".reply > .prose :is(.k, strong)").first).to_be_attached(
        timeout=_WAIT_MS
    )
    used = cpu_ms(console.server) - before
    sizes = [request.sizes() for request in requests if "/events" not in request.url]
    return used, len(sizes), sum(one["requestBodySize"] + one["responseBodySize"] for one in sizes)
