"""The real local embedding model, started alone."""

import contextlib
import sys

import requests

from commands.trial.embedding_server import MODEL
from commands.trial.local_models import EMBEDDING_PACKAGES as PACKAGES
from commands.trial.local_models import download
from tests.support.client import Client, expect
from tests.support.hub import real_hub
from tests.support.prerequisites import require_packages
from tests.support.process import HOST, Process
from tests.support.server import REPOSITORY


def minilm_files():
    require_packages(*PACKAGES)
    with real_hub() as hub:
        return download(hub)


class MiniLM(Process):
    """`with MiniLM(folder) as minilm:` serves OpenAI's /embeddings under `minilm.url`."""

    model = MODEL

    def __init__(self, folder):
        super().__init__(folder)
        self.url = f"http://{HOST}:{self.port}/v1"
        self.client = Client(self.url)

    def command(self):
        module = "commands.trial.embedding_server"
        return [sys.executable, "-m", module, str(self.port), *minilm_files()]

    def environment(self):
        return super().environment() | {"PYTHONPATH": str(REPOSITORY)}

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
