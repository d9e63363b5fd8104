"""python -m benchmarks.retrieval FOLDER

Measures nDCG@10 through the HTTP API on every xquad.*.json in the folder, by words alone and with
the real MiniLM. Each paragraph is a file, and a question's own paragraph is the one to find.
It exits with an error if English or Chinese misses its target.

XQuAD is by Mikel Artetxe, Sebastian Ruder and Dani Yogatama (CC BY-SA 4.0), and is at
github.com/google-deepmind/xquad.
"""

import argparse
import json
import math
import statistics
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tests.support.client import expect
from tests.support.minilm import MiniLM
from tests.support.server import Server
from tests.support.storage import EmbeddedStorage

_RANKS = 10
_PASSAGES = 30  # enough for ten files, as a long paragraph is several passages
_INGESTION_SECONDS = 900
_WORDS, _MINILM = "words alone", "with MiniLM"
_TARGETS = {
    ("en", _WORDS): 0.96,
    ("zh", _WORDS): 0.95,
    ("en", _MINILM): 0.97,
    ("zh", _MINILM): 0.94,
}


@dataclass(frozen=True)
class Paragraph:
    text: str
    questions: list[str]


def read(file: Path) -> list[Paragraph]:
    return [
        Paragraph(paragraph["context"], [asked["question"] for asked in paragraph["qas"]])
        for article in json.loads(file.read_bytes())["data"]
        for paragraph in article["paragraphs"]
    ]


def measure(client: Any, paragraphs: list[Paragraph]) -> float:
    file_ids = [upload(client, f"{n}.txt", p.text.encode()) for n, p in enumerate(paragraphs)]
    store = build_store(client, file_ids)
    return statistics.fmean(
        _gain(_search(client, store, question), file_id)
        for paragraph, file_id in zip(paragraphs, file_ids, strict=True)
        for question in paragraph.questions
    )


def upload(client: Any, name: str, data: bytes) -> str:
    files = {"file": (name, data)}
    response = client.post("/v1/files", data={"purpose": "assistants"}, files=files)
    return str(expect(response, 200)["id"])


def build_store(client: Any, file_ids: list[str]) -> str:
    """Returns its path, once every file is ingested."""
    created = client.post("/v1/vector_stores", {"file_ids": file_ids})
    path = f"/v1/vector_stores/{expect(created, 200)['id']}"
    deadline = time.monotonic() + _INGESTION_SECONDS
    while (counts := client.read(path)["file_counts"])["in_progress"]:
        if time.monotonic() > deadline:
            break
        time.sleep(0.5)
    if counts["completed"] != len(file_ids):
        raise SystemExit(f"Not every file was ingested: {counts}")
    return path


def _search(client: Any, store: str, question: str) -> list[str]:
    """The files, in the order of their best passages."""
    response = client.post(f"{store}/search", {"query": question, "max_num_results": _PASSAGES})
    return list(dict.fromkeys(hit["file_id"] for hit in expect(response, 200)["data"]))


def _gain(ranked: list[str], relevant: str) -> float:
    """With one relevant file, the ideal gain is 1."""
    return 1 / math.log2(ranked.index(relevant) + 2) if relevant in ranked[:_RANKS] else 0


def check_embedded(server: Any) -> None:
    """If the model fails, files still complete and searches still answer, by words alone."""
    is_missing = server.storage.query("SELECT 1 FROM embedding WHERE state != 'ready'")
    if is_missing or "by words alone" in server.log:
        raise SystemExit("The embedding model failed, so some searches went by words alone.")


def main(folder: Path) -> bool:
    """Whether every target is met."""
    if not (files := sorted(folder.glob("xquad.*.json"))):
        raise SystemExit(f"There is no xquad.*.json in {folder}.")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        with Server(scratch / "server", EmbeddedStorage(scratch / "data")) as server:
            met = [_report(server, file, _WORDS) for file in files]
            with MiniLM(scratch / "minilm") as minilm:
                minilm.add_to(server)
                met += [_report(server, file, _MINILM) for file in files]
                check_embedded(server)
    return all(met)


def _report(server: Any, file: Path, method: str) -> bool:
    score = measure(server.admin.with_new_key(), read(file))
    target = _TARGETS.get((file.name.split(".")[1], method), 0)
    verdict = f"{'met' if score >= target else 'MISSED'}: at least {target}" if target else ""
    print(f"{file.name}  {method}  nDCG@{_RANKS} {score:.4f}  {verdict}", flush=True)
    return score >= target


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", type=Path)
    sys.exit(not main(parser.parse_args().folder))
