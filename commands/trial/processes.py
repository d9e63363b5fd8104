"""Installs what a local model needs, and starts its server."""

import importlib
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from core.request import CHAT_COMPLETIONS
from providers.failures import UpstreamError
from providers.target import Target
from providers.vendors import VENDORS
from services import Services

_HERE = Path(__file__).parent
_START_SECONDS = 300


def install(what: str, requirements: str, *options: str) -> None:
    print(f"Installing {what}…", flush=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet"]
    subprocess.run([*pip, *options, "-r", str(_HERE / requirements)], check=False)
    importlib.invalidate_caches()


def start(services: Services, module: str, log: Path, *options: str) -> str | None:
    """Returns its base URL, or None if it did not start."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", f"commands.trial.{module}", str(port), *options]
    # The hub's settings may be in `.env`.
    hub = {k: v for k, v in services.settings.environment.items() if k.startswith("HF_")}
    with log.open("w") as output:
        process = subprocess.Popen(
            command, cwd=_HERE.parents[1], env=os.environ | hub, stdout=output, stderr=output
        )
    url = f"http://127.0.0.1:{port}/v1"
    target = Target(VENDORS["custom"], CHAT_COMPLETIONS, url, total_timeout=2)
    deadline = time.monotonic() + _START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(UpstreamError):
            services.client.list_models(target)
            return url
        time.sleep(0.1)
    process.kill()
    return None
