"""Installs what a local model needs, and starts its server."""

import importlib
import socket
import subprocess
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from providers.catalogue.vendors import VENDORS
from providers.failures import UpstreamError
from providers.target import Target
from services import Services
from settings import CannotStart

_HERE = Path(__file__).parent
_START_SECONDS = 300


def install(packages: tuple[str, ...], requirements: str) -> None:
    if all(map(find_spec, packages)):
        return
    print(f"Installing {', '.join(packages)}…", flush=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "-r", str(_HERE / requirements)], check=False)
    importlib.invalidate_caches()
    if missing := [name for name in packages if not find_spec(name)]:
        raise CannotStart(f"A local model needs {', '.join(missing)}, which pip could not install.")


def start(services: Services, module: str, log: Path, file: Path, *more: Path | str) -> str:
    """Returns its base URL."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", f"commands.trial.{module}", *map(str, (port, file, *more))]
    with log.open("w") as output:
        process = subprocess.Popen(command, cwd=_HERE.parents[1], stdout=output, stderr=output)
    url = f"http://127.0.0.1:{port}/v1"
    target = Target(VENDORS["custom"], VENDORS["custom"].dialect, url, total_timeout=2)
    deadline = time.monotonic() + _START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(UpstreamError):
            services.client.list_models(target)
            return url
        time.sleep(0.1)
    process.kill()
    raise CannotStart(f"{file} could not be loaded. See {log}.")
