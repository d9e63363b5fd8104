"""Here `api` and `catalogue` are no server's, and so `model` and `any_model` need none either.

With ALL_BACK_ENDS=1, as in CI, each case also goes through a server, which must agree.
"""

import os

import pytest

from tests.support.client import GREETING
from tests.support.translator import Translator

WAYS = ["alone", "served"] if os.environ.get("ALL_BACK_ENDS") == "1" else ["alone"]


@pytest.fixture(params=WAYS)
def catalogue(request, shared_server):
    if request.param == "alone":
        with Translator() as translator:
            yield translator
        return
    catalogue = shared_server("plain", "embedded").catalogue
    yield catalogue
    catalogue.clear()


@pytest.fixture
def api(catalogue, shared_server):
    if isinstance(catalogue, Translator):
        return catalogue.api
    return shared_server("plain", "embedded").admin.with_new_key()


@pytest.fixture
def sent_to(api, catalogue):
    """What a strict vendor's model receives, and accepts at once, for these fields."""

    def send(vendor, name, messages=GREETING, **fields):
        model = catalogue.add(vendor, name=name)
        assert api.ask(model, messages, **fields).error is None
        [request] = model.requests
        catalogue.clear()
        return request.json

    return send
