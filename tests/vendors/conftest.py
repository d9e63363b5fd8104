import pytest

from tests.support.client import GREETING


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
