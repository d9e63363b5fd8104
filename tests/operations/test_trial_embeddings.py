"""REJOINDER_TRIAL_EMBEDDINGS runs the real MiniLM beside the server."""

import shutil

import pytest

from tests.support.client import expect
from tests.support.minilm import MiniLM, minilm_files
from tests.support.storage import EmbeddedStorage
from tests.support.trial import Quickstart

pytestmark = pytest.mark.heavy


@pytest.fixture
def quickstart(tmp_path):
    """The model's files lie where 0.2.0 put them."""
    kept = tmp_path / "data/models/models--Xenova--all-MiniLM-L6-v2/snapshots/abc"
    shutil.copytree(minilm_files()[-1].parent, kept)
    storage = EmbeddedStorage(tmp_path / "data")
    return lambda **settings: Quickstart(tmp_path / "server", storage, **settings)


def embedding_entries(server):
    return server.storage.query("SELECT id, is_default FROM entry WHERE type = 'embedding'")


def test_it_is_the_free_default_and_stays_one_entry(quickstart, upstream):
    request = {"input": "A kitten"}
    with quickstart(REJOINDER_TRIAL_EMBEDDINGS="true") as server:
        first = expect(server.admin.post("/v1/embeddings", request), 200)["data"]
        usage = server.admin.usage(requests=1)
        assert (usage["cost_usd"], usage["unpriced_calls"]) == (0, 0)
        entries = embedding_entries(server)
        assert "smollm2" in server.admin.listed_models()
    vendor = {"OPENAI_API_KEY": "sk-test", "OPENAI_BASE_URL": upstream.url}
    with quickstart(**vendor) as server:  # a key that is set later still gives a provider
        models = server.admin.listed_models()
        assert models and not {"smollm2", MiniLM.model} & set(models)
    with quickstart(REJOINDER_TRIAL_EMBEDDINGS="true", **vendor) as server:
        assert expect(server.admin.post("/v1/embeddings", request), 200)["data"] == first
        assert embedding_entries(server) == entries


def test_the_model_puts_like_meanings_near_each_other(tmp_path):
    with MiniLM(tmp_path) as minilm:
        texts = ["A kitten sleeps.", "The cat naps.", "Taxes are due. " * 5000, "", "\ud800"]
        kitten, *others = minilm.embed(texts)
        cat, tax, *_ = (sum(a * b for a, b in zip(kitten, v, strict=True)) for v in others)
        assert cat > 0.5 > tax
        by_sdk = minilm.client.using("none")
        by_sdk.url = minilm.url.removesuffix("/v1")
        (item,) = by_sdk.openai().embeddings.create(model=minilm.model, input=texts[0]).data
        assert item.embedding == pytest.approx(kitten)
        for body in ([], {"input": []}, {"input": [[1]]}, {"input": "a", "dimensions": 8}):
            expect(minilm.client.post("/embeddings", body), 400)
