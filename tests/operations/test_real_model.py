"""A real model answers through the gateway."""

import json
import re
import subprocess

import pytest

from tests.support.answer import Answer
from tests.support.back_ends import embedded_only
from tests.support.dialects import ANTHROPIC, CHAT, RESPONSES
from tests.support.messages import user
from tests.support.prerequisites import require_program
from tests.support.trial import Quickstart, TrialModel
from tests.support.waiting import eventually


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


@embedded_only
def test_the_curl_line_of_a_first_run_streams_an_answer_as_pasted(new_server):
    require_program("curl")
    server = new_server(Quickstart, REJOINDER_ADMIN_EMAIL=None, REJOINDER_ADMIN_PASSWORD=None)
    server.start()
    [command] = eventually(lambda: re.findall(r"(?m)^\s*(curl .+)\n", server.log))

    output = subprocess.check_output(["sh", "-c", command], env=server.environment(), timeout=120)

    *chunks, last = re.findall(r"(?m)^data: (.+)$", output.decode())
    answer = Answer(200, {})
    for chunk in chunks:
        answer.add(json.loads(chunk))
    assert (last, answer.error) == ("[DONE]", None)
    assert len(answer.text.split()) > 1
