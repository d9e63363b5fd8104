"""Registering scripted upstreams with a server, as an admin would."""

import random
import string
from dataclasses import dataclass

from tests.support.client import expect
from tests.support.dialects import ANTHROPIC, CHAT, CONVERSE, GEMINI, RESPONSES
from tests.support.upstream import Upstream

VENDOR_KINDS = [
    *("openai", "deepseek", "zhipu", "claude", "ollama", "custom"),
    *("gemini", "xai", "openrouter", "groq", "mistral"),
    *("together", "cerebras", "fireworks", "perplexity", "huggingface", "dashscope", "moonshot"),
    *("cohere", "vllm", "llamacpp", "lmstudio", "azure", "bedrock", "bedrock-mantle", "vertex"),
]
VENDOR_OF = {CHAT: "custom", RESPONSES: "openai", ANTHROPIC: "claude", GEMINI: "gemini"}
VENDOR_OF[CONVERSE] = "bedrock"


def unique(prefix):
    """Letters only, so that no name looks like a model's version by chance."""
    return f"{prefix}-{''.join(random.SystemRandom().choices(string.ascii_lowercase, k=10))}"


@dataclass(frozen=True)
class Model:
    """A catalogue entry with a provider and an upstream of its own."""

    name: str
    id: int
    provider_id: int
    api_key: str
    upstream: Upstream

    def __str__(self):
        return self.name

    @property
    def provider_path(self):
        return f"/api/llm/providers/{self.provider_id}"

    @property
    def path(self):
        return f"{self.provider_path}/models/{self.id}"

    @property
    def requests(self):
        return self.upstream.requests

    @property
    def sent(self):
        """The body of the latest request to reach the upstream."""
        return self.requests[-1].json

    @property
    def context(self):
        """The role and content of each message in the latest chat completions request."""
        return [(message["role"], message["content"]) for message in self.sent["messages"]]

    def play(self, *scripts):
        self.upstream.play(*scripts)
        return self


class Catalogue:
    def __init__(self, admin):
        self._admin = admin
        self._provider_ids = []
        self._upstreams = []

    def add(self, vendor=None, dialect=None, name=None, entry=None, **base_config):
        """A model that is tried once, unless `maxRetries` says otherwise."""
        vendor = vendor or VENDOR_OF[dialect or CHAT]
        upstream = Upstream(vendor)
        self._upstreams.append(upstream)
        config = {"baseURL": upstream.url, "apiKey": unique("sk"), "maxRetries": 0} | base_config
        if dialect:
            config["dialect"] = dialect
        provider = expect(self.post_provider(provider=vendor, baseConfig=config), 201)["provider"]
        name = name or unique("model")
        created = expect(self.post_model(provider["id"], modelKey=name, **entry or {}), 201)
        return Model(name, created["model"]["id"], provider["id"], config["apiKey"], upstream)

    def add_fallback(self, model, **options):
        """A second entry of the same logical model, tried after the first."""
        return self.add(name=model.name, entry={"displayOrder": 1}, **options)

    def post_provider(self, **fields):
        body = {"provider": "custom", "name": unique("Provider")} | fields
        response = self._admin.post("/api/llm/providers", body)
        if response.ok:
            self._provider_ids.append(response.json()["provider"]["id"])
        return response

    def post_model(self, provider_id, **fields):
        body = {"modelKey": unique("model"), "modelName": "A model", "modelType": "nlp"} | fields
        return self._admin.post(f"/api/llm/providers/{provider_id}/models", body)

    def clear(self):
        while self._provider_ids:
            self._admin.delete(f"/api/llm/providers/{self._provider_ids.pop()}")
        self.close_upstreams()

    def close_upstreams(self):
        while self._upstreams:
            self._upstreams.pop().close()
