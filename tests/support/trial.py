"""The small real model that a first run uses, and the command that starts both."""

import contextlib
import hashlib
import sys
from pathlib import Path

import requests

from commands.trial import smollm
from commands.trial.local_models import CHAT_PACKAGES as PACKAGES
from tests.support.client import Client
from tests.support.hub import real_hub
from tests.support.prerequisites import require_packages
from tests.support.process import HOST, Process
from tests.support.server import REPOSITORY, Server

SMALLEST = "HuggingFaceTB/SmolLM2-135M-Instruct"


def published_files(repository=SMALLEST):
    """The folder of a model's files, as its makers publish them."""
    require_packages(*PACKAGES)
    with real_hub() as hub:
        return smollm.download(hub, repository)


def converted_file(repository=SMALLEST):
    """Its GGUF file, which is kept until the code that makes it changes."""
    source = published_files(repository)
    version = hashlib.sha256(Path(smollm.__file__).read_bytes()).hexdigest()[:8]
    with real_hub():
        if not (file := source / f"{version}.gguf").exists():
            smollm.convert(source, file)
    return file


class TrialModel(Process):
    def __init__(self, folder, embeddings=False, repository=SMALLEST):
        super().__init__(folder)
        self._options = [converted_file(repository), *(["--embeddings"] if embeddings else [])]
        self.client = Client(self.url)

    @property
    def url(self):
        return f"http://{HOST}:{self.port}/v1"

    def command(self):
        return [sys.executable, "-m", "commands.trial.server", str(self.port), *self._options]

    def environment(self):
        return super().environment() | {"PYTHONPATH": str(REPOSITORY)}

    def is_ready(self):
        with contextlib.suppress(requests.ConnectionError):
            return self.client.get("/models").ok


class Quickstart(Server):
    """What `make run` runs once everything is installed.

    Without a hub or a vendor, it finds the smallest model in place of the one that it would fetch.
    """

    def command(self):
        require_packages(*PACKAGES)
        file = Path(self.environment()["REJOINDER_DATA_DIR"], "models", smollm.FILE_NAME)
        if self.settings.keys().isdisjoint({"HF_ENDPOINT", "OPENAI_API_KEY"}) and not file.exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            file.symlink_to(converted_file())
        return [*self.program, "quickstart"]


class QuickstartOnATerminal(Quickstart):
    # Unlike `pty.spawn`, this leaves the command in the process group that is killed.
    _RELAY = """
import os, subprocess, sys, termios
screen, terminal = os.openpty()
termios.tcsetwinsize(terminal, (24, 100))
subprocess.Popen(sys.argv[1:], stdout=terminal, stderr=terminal)
os.close(terminal)
while os.write(1, os.read(screen, 4096)): pass
"""

    def command(self):
        return [sys.executable, "-c", self._RELAY, *super().command()]
