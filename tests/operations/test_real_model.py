"""A real model answers through the gateway."""

import pytest

from tests.support.dialects import ANTHROPIC, CHAT, RESPONSES
from tests.support.messages import user
from tests.support.trial import TrialModel

pytestmark = pytest.mark.heavy


@pytest.fixture(scope="session")
def trial_model(tmp_path_factory):
    with TrialModel(tmp_path_factory.mktemp("trial")) as trial_model:
        yield trial_model


@pytest.mark.parametrize("dialect", [CHAT, RESPONSES, ANTHROPIC])
def test_the_sdk_gets_a_real_answer(sdk, catalogue, trial_model, dialect, stream):
    model = catalogue.add("custom", dialect, baseURL=trial_model.url)
    question = [user("Which city is the capital of France? Answer in English.")]
    request = {"model": model.name, "messages": question, "temperature": 0, "max_tokens": 16}

    if stream:
        chunks = sdk.chat.completions.create(**request, stream=True)
        text = "".join(chunk.choices[0].delta.content or "" for chunk in chunks)
    else:
        text = sdk.chat.completions.create(**request).choices[0].message.content

    assert "Paris" in text


@pytest.mark.parametrize("seed", [1, 2])
def test_a_request_with_no_settings_does_not_loop(sdk, catalogue, trial_model, seed):
    model = catalogue.add(baseURL=trial_model.url)
    request = {"messages": [user("Write a song about cats.")], "seed": seed, "max_tokens": 150}

    words = (
        sdk.chat.completions.create(model=model.name, **request).choices[0].message.content.split()
    )

    phrases = list(zip(words, words[1:], words[2:], strict=False))
    assert len(set(phrases)) > 0.8 * len(phrases)


def test_no_web_page_can_read_from_the_model(trial_model):
    answer = trial_model.client.get("/models", headers={"Origin": "https://elsewhere.example"})

    assert not answer.headers.get("Access-Control-Allow-Origin")
