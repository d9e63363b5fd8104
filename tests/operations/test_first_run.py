"""`make run` with nothing set: the makers' model is downloaded, converted and asked."""

import json
import re
import statistics
import subprocess

import pytest

from commands.trial import smollm
from commands.trial.model_files import Hub
from settings import CannotStart
from tests.support.answer import Answer
from tests.support.back_ends import embedded_only
from tests.support.hub import publish
from tests.support.prerequisites import require_program
from tests.support.process import HOST, free_port
from tests.support.trial import Quickstart, QuickstartOnATerminal, converted_file, published_files
from tests.support.upstream import Upstream


@pytest.fixture
def hub(upstream):
    """It serves the smallest model's files under any name."""
    files = published_files()
    with Upstream() as cdn:
        publish(upstream, cdn, lambda name: (files / name).read_bytes())
        yield upstream


def printed_request_answer(server):
    command = re.findall(r"(?m)^\s*(curl .+)\n", server.log)[-1]
    output = subprocess.check_output(["sh", "-c", command], env=server.environment(), timeout=120)
    *chunks, last = re.findall(r"(?m)^data: (.+)$", output.decode())
    answer = Answer(200, {})
    for chunk in chunks:
        answer.add(json.loads(chunk))
    assert (last, answer.error) == ("[DONE]", None)
    return answer.text


@pytest.mark.heavy
@embedded_only
def test_the_printed_request_gets_a_short_right_answer_and_then_needs_no_hub(new_server, hub):
    require_program("curl")
    patient = {"HF_HUB_ETAG_TIMEOUT": 120, "HF_HUB_DOWNLOAD_TIMEOUT": 120}  # the hub shares our CPU
    server = new_server(QuickstartOnATerminal, HF_ENDPOINT=hub.origin, **patient).start()
    answers = [printed_request_answer(server) for _ in range(9)]
    assert list(server.admin.listed_models()) == ["smollm2"]
    assert all(
        sent.path.startswith("/HuggingFaceTB/SmolLM2-360M-Instruct/") for sent in hub.requests
    )
    assert re.search(r"model\.safetensors: +\d+%", server.log)
    server.kill()
    hub.close()

    answers.append(printed_request_answer(new_server(Quickstart, HF_ENDPOINT=hub.origin).start()))

    assert all("Paris" in text for text in answers), answers
    assert statistics.median(map(len, answers)) < 400  # the smallest model adds more now and then


@embedded_only
def test_without_the_hub_it_starts_and_says_how_to_add_a_provider(new_server):
    server = new_server(Quickstart, HF_ENDPOINT=f"http://{HOST}:{free_port()}").start()

    assert "could not be downloaded from Hugging Face (ConnectError)" in server.log
    assert "To add a provider, set OPENAI_API_KEY" in server.log
    assert server.admin.read("/v1/me")["admin"]


@pytest.mark.heavy
def test_what_an_interrupted_start_left_behind_does_no_harm(hub, tmp_path):
    source = tmp_path / smollm.REPOSITORY / "main"
    source.mkdir(parents=True)
    (source / "config.json").write_text("")  # as after a power cut
    (source / "tokenizer.json.part").write_bytes(b" " * 2**22)
    (tmp_path / f"{smollm.FILE_NAME}.part").write_bytes(b"GGUF, and no more")
    downloads = Hub(tmp_path, {"HF_ENDPOINT": hub.origin})
    with pytest.raises(CannotStart, match="damaged"):
        smollm.provide(downloads)

    file = smollm.provide(downloads)

    assert file.read_bytes() == converted_file().read_bytes()
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [file]
