"""REJOINDER_TRIAL_MODEL names a file, a folder, or a file at a hub."""

import pytest

from commands.trial.local_models import CHAT_PACKAGES as PACKAGES
from commands.trial.model_files import Hub, locate
from settings import CannotStart
from tests.support.back_ends import embedded_only
from tests.support.commands import refusal
from tests.support.hub import publish
from tests.support.prerequisites import require_packages
from tests.support.script import Cut, Head
from tests.support.trial import Quickstart, converted_file
from tests.support.upstream import Upstream

MODEL = b"GGUF" + bytes(range(256)) * 1000


@pytest.fixture
def cdn():
    with Upstream() as cdn:
        yield cdn


@pytest.fixture
def find(upstream, cdn, tmp_path):
    require_packages("huggingface_hub")
    publish(upstream, cdn, lambda _: MODEL)
    hub = Hub(tmp_path / "downloads", {"HF_ENDPOINT": upstream.origin, "HF_TOKEN": "hf_secret"})
    return lambda name: locate(str(name), hub)


def put(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(MODEL[:8])
    return folder / names[0]


@pytest.mark.parametrize(
    "files",
    [
        ["a model.gguf", "README.md"],
        ["snapshots/abc/Model.GGUF", "snapshots/abc/mmproj-f16.gguf"],
        ["big-00001-of-00002.gguf", "big-00002-of-00002.gguf"],
    ],
)
def test_a_file_or_its_folder_is_used_in_place(find, upstream, tmp_path, files):
    model = put(tmp_path, *files)

    assert find(model) == find(tmp_path) == model
    assert upstream.requests == []


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("{}/two", "Name one of: a.gguf, b.gguf"),
        ("{}/none", "holds no GGUF file"),
        ("{}/none/weights.bin", "is not a GGUF file"),
        ("{}/missing.gguf", "There is nothing at"),
        ("acme/tiny", "owner/repo/file.gguf"),
        ("acme/../../tiny.gguf", "owner/repo/file.gguf"),
    ],
)
def test_a_name_that_is_no_model_is_refused_with_the_reason(find, upstream, tmp_path, name, reason):
    put(tmp_path, "two/a.gguf", "two/b.gguf", "none/weights.bin")
    (tmp_path / "none/weights.bin").write_text("version https://git-lfs")

    with pytest.raises(CannotStart, match=reason):
        find(name.format(tmp_path))
    assert upstream.requests == []


@pytest.mark.parametrize(
    ("name", "paths"),
    [
        ("acme/tiny/m.gguf", ["/acme/tiny/resolve/main/m.gguf"]),
        ("tiny/m.gguf", ["/tiny/resolve/main/m.gguf"]),
        ("hf.co/acme/tiny/q4/m.gguf", ["/acme/tiny/resolve/main/q4/m.gguf"]),
        ("https://huggingface.co/acme/tiny/blob/v2/m.gguf", ["/acme/tiny/resolve/v2/m.gguf"]),
        (
            "acme/big/m-00001-of-00002.gguf",
            [f"/acme/big/resolve/main/m-0000{number}-of-00002.gguf" for number in (1, 2)],
        ),
    ],
)
def test_a_file_at_the_hub_is_downloaded_once(find, upstream, cdn, name, paths):
    assert find(name).read_bytes() == find(name).read_bytes() == MODEL

    assert [request.path for request in upstream.requests if request.method == "GET"] == paths
    assert {sent.headers["Authorization"] for sent in upstream.requests} == {"Bearer hf_secret"}
    assert "Authorization" not in cdn.requests[0].headers


def test_a_broken_download_is_resumed(find, upstream, cdn):
    model, block = MODEL * 50, 10 * 2**20  # the client writes whole blocks
    publish(upstream, cdn, lambda _: model)
    cdn.play([Head(200, "application/octet-stream"), model[: block + 9], Cut.CLOSE], [Head(500)])
    with pytest.raises(CannotStart, match="Try again later"):
        find("acme/tiny/m.gguf")

    publish(upstream, cdn, lambda _: model)

    assert find("acme/tiny/m.gguf").read_bytes() == model
    assert cdn.requests[-1].headers["Range"] == f"bytes={block}-"


@pytest.mark.parametrize(
    ("stated", "sent", "reason"),
    [(MODEL, MODEL[:-1] + b"!", "does not match its checksum"), (b"<p>", b"<p>", "not a GGUF")],
    ids=["altered", "a page"],
)
def test_a_wrong_download_is_not_kept(find, upstream, cdn, tmp_path, stated, sent, reason):
    publish(upstream, cdn, lambda _: stated, lambda _: sent)

    with pytest.raises(CannotStart, match=reason):
        find("acme/tiny/m.gguf")
    assert list(tmp_path.rglob("m.gguf*")) == []


@pytest.mark.parametrize(("status", "advice"), [(401, "HF_TOKEN"), (404, "Check the name")])
def test_the_hubs_refusal_comes_with_advice(find, upstream, status, advice):
    upstream.play([Head(status, "text/plain"), Cut.CLOSE])

    with pytest.raises(CannotStart, match=f"answers {status} .*{advice}"):
        find("acme/tiny/m.gguf")


@pytest.mark.heavy
@embedded_only
def test_a_first_run_answers_from_the_downloaded_model(new_server, upstream, cdn):
    model = converted_file().read_bytes()
    publish(upstream, cdn, lambda _: model)
    settings = {"REJOINDER_TRIAL_MODEL": "acme/tiny/Mine-Q4.gguf", "HF_ENDPOINT": upstream.origin}
    server = new_server(Quickstart, **settings).start()
    question = [{"role": "user", "content": "Which city is the capital of France?"}]

    answer = server.admin.ask(None, question, temperature=0, max_tokens=12)

    assert "Paris" in answer.text
    assert list(server.admin.listed_models()) == ["mine-q4"]


@embedded_only
def test_a_model_that_cannot_be_loaded_stops_the_start(new_server, tmp_path):
    require_packages(*PACKAGES)
    server = new_server(REJOINDER_TRIAL_MODEL=put(tmp_path, "broken.gguf"))

    assert "broken.gguf could not be loaded" in refusal(server.run("quickstart"))
