"""The real local embedding model, started alone."""

import contextlib
import os
import sys

import pytest
import requests

from commands.trial.embedding_server import MODEL, PACKAGES, download
from tests.support.client import Client, expect
from tests.support.prerequisites import require_packages
from tests.support.process import HOST, Process
from tests.support.server import REPOSITORY


def require_minilm():
    """Settings with which a child process finds the model, which is downloaded here if need be."""
    require_packages(*PACKAGES)
    from huggingface_hub.constants import HF_HUB_CACHE  # noqa: PLC0415

    try:
        download()
    except Exception as error:
        give_up = pytest.fail if os.environ.get("REQUIRE_ALL_TESTS") == "1" else pytest.skip
        give_up(f"MiniLM cannot be downloaded ({type(error).__name__})")
    return {"HF_HUB_CACHE": HF_HUB_CACHE}


class MiniLM(Process):
    """`with MiniLM(folder) as minilm:` serves OpenAI's /embeddings under `minilm.url`."""

    model = MODEL

    def __init__(self, folder):
        super().__init__(folder)
        self.url = f"http://{HOST}:{self.port}/v1"
        self.client = Client(self.url)

    def command(self):
        return [sys.executable, "-m", "commands.trial.embedding_server", str(self.port)]

    def environment(self):
        return super().environment() | require_minilm() | {"PYTHONPATH": str(REPOSITORY)}

    def is_ready(self):
        with contextlib.suppress(requests.ConnectionError):
            return self.client.get("/models").ok

    def embed(self, texts):
        body = expect(self.client.post("/embeddings", {"input": texts}), 200)
        return [item["embedding"] for item in body["data"]]

    def add_to(self, server):
        """Make it the server's default embedding model."""
        added = server.catalogue.post_provider(baseConfig={"baseURL": self.url})
        entry = {"modelKey": MODEL, "modelType": "embedding", "isDefault": True}
        expect(server.catalogue.post_model(expect(added, 201)["provider"]["id"], **entry), 201)
