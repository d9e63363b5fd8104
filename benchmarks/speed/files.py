"""Search as a store grows, and what a large file costs a worker and its other streams."""

import json
import random
import statistics
import string
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import accumulate
from pathlib import Path
from typing import Any

import psutil

from benchmarks.retrieval import build_store, check_embedded, upload
from benchmarks.speed.report import Report
from benchmarks.speed.rig import MEGABYTE, Rig, cpu_ms, peak_memory
from benchmarks.speed.stalls import Bystander
from settings import Settings
from tests.support.client import Client, Session, expect
from tests.support.documents import pdf
from tests.support.process import HOST

_SMALL, _LARGE = 10_000, 100_000  # passages
_PASSAGES_IN_FILE = 500
_QUERIES, _QUERY_WORDS = 200, 10
_DIMENSIONS = 384
_PAGES, _PDF_ROUNDS = 500, 5
_ADDED_GAP_MS = 100
_FILE_MB, _ADDED_MB = 50, 20


class _PatientSession(Session):
    """On a busy machine, work on a large store outlasts the timeout that tests have."""

    def send(self, request: Any, **options: Any) -> Any:
        return super().send(request, **options | {"timeout": 300})


class _Prose:
    """Made-up words, a few common and most rare, by Zipf's law."""

    def __init__(self) -> None:
        self._random = chance = random.Random(1)
        lengths = (chance.randint(2, 4 + min(8, rank // 50)) for rank in range(50_000))
        words = ["".join(chance.choices(string.ascii_lowercase, k=length)) for length in lengths]
        shares = list(accumulate(1 / rank for rank in range(1, len(words) + 1)))
        self._draw = partial(chance.choices, words, cum_weights=shares)

    def paragraph(self) -> str:
        """With its blank line it has 1,000 characters, so it becomes one passage."""
        return " ".join(self._draw(k=220)).ljust(997, "a")[:997] + ".\n\n"

    def text(self, passages: int) -> str:
        return "".join(self.paragraph() for _ in range(passages))

    def page(self) -> str:
        return "\n".join(" ".join(self._draw(k=14)) for _ in range(50))

    def query(self, texts: list[str]) -> str:
        """Words from one of their passages, as common as they are there."""
        paragraph = self._random.choice(self._random.choice(texts).strip().split("\n\n"))
        return " ".join(self._random.sample(paragraph.split()[:-1], _QUERY_WORDS))


class _Embedder(ThreadingHTTPServer):
    """Gives each passage one of some random vectors. A query's is near none, so words decide."""

    def __init__(self) -> None:
        super().__init__((HOST, 0), _EmbeddingCall)
        chance = random.Random(1)
        self.of_query, *self.vectors = [
            json.dumps([round(chance.gauss(0, 0.05), 8) for _ in range(_DIMENSIONS)])
            for _ in range(1024)
        ]
        self.queries = 0


class _EmbeddingCall(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True
    server: _Embedder

    def do_POST(self) -> None:
        texts = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["input"]
        is_query = len(texts) == 1
        vectors = [self.server.of_query] if is_query else self.server.vectors
        data = ",".join(
            f'{{"index":{index},"embedding":{vectors[zlib.crc32(text.encode()) % len(vectors)]}}}'
            for index, text in enumerate(texts)
        )
        body = f'{{"data":[{data}],"usage":{{"prompt_tokens":{len(texts)}}}}}'.encode()
        self.server.queries += is_query
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def handle(self) -> None:
        with suppress(ConnectionError):  # the server is killed at the end
            super().handle()

    def log_message(self, *_: Any) -> None:
        pass


@contextmanager
def _embedding_model(server: Any) -> Iterator[_Embedder]:
    with _Embedder() as embedder:
        threading.Thread(target=embedder.serve_forever, daemon=True).start()
        config = {"baseURL": f"http://{HOST}:{embedder.server_port}/v1"}
        provider = expect(server.catalogue.post_provider(baseConfig=config), 201)["provider"]
        entry = {"modelKey": "vectors", "modelType": "embedding", "isDefault": True}
        price = {"price": {"input": 1, "output": 0}}
        expect(server.catalogue.post_model(provider["id"], modelConfig=price, **entry), 201)
        try:
            yield embedder
            check_embedded(server)
        finally:
            embedder.shutdown()


def files(rig: Rig, report: Report) -> None:
    prose = _Prose()
    for measure in (_search_growth, _long_pdf, _large_file):
        with rig.rejoinder() as server:
            measure(rig, server, prose, report)


def _client(server: Any) -> Any:
    return Client(server.url, server.address.key, _PatientSession())


def _search_growth(rig: Rig, server: Any, prose: _Prose, report: Report) -> None:
    """The small store's files are the first tenth of the large one's."""
    client = _client(server)
    texts = [prose.text(_PASSAGES_IN_FILE) for _ in range(_LARGE // _PASSAGES_IN_FILE)]
    ids = [upload(client, f"{number}.txt", text.encode()) for number, text in enumerate(texts)]
    few = _SMALL // _PASSAGES_IN_FILE
    queries = [prose.query(texts[:few]) for _ in range(_QUERIES)]

    def compare(method: str, target: float) -> None:
        stores = [build_store(client, some) for some in (ids[:few], ids)]
        if (count := server.storage.query("SELECT COUNT(*) FROM passage")[0][0]) != _LARGE:
            raise RuntimeError(f"There are {count} passages.")
        searches = [partial(_search_ms, client, store) for store in stores]
        _first_searches(server, report, method, searches, queries[0], bystander)
        # The stores take turns, so that a change in the machine's speed meets both.
        times = [[search(query) for search in searches] for query in queries]
        small, large = map(statistics.median, zip(*times, strict=True))
        name = f"a warm search by {method}, {_LARGE:,} passages against {_SMALL:,}"
        report.at_most(name, large / small, target, f"{large:.1f} against {small:.1f} ms")

    bystander = Bystander(server, rig.upstream)
    bystander.start()
    compare("words", 3)
    with _embedding_model(server) as embedder:
        compare("meaning", _LARGE / _SMALL)
    if embedder.queries != 2 * (_QUERIES + 1):
        raise RuntimeError(f"Only {embedder.queries} searches went by meaning.")


def _first_searches(
    server: Any,
    report: Report,
    method: str,
    searches: Sequence[Callable[[str], float]],
    query: str,
    bystander: Bystander,
) -> None:
    """A worker's first search of a store builds its index."""
    costs = []
    with _gap(bystander) as longest:
        for search in searches:
            cpu = cpu_ms(server)
            seconds = search(query) / 1000
            costs.append(f"{seconds:.1f} s ({(cpu_ms(server) - cpu) / 1000:.1f} s of CPU)")
    report.note(f"a cold search by {method}: {costs[1]} against {costs[0]}")
    report.note(
        f"the worker's memory has peaked at {peak_memory(server.worker_pids[0]) // MEGABYTE} MB"
    )
    report.at_most("seconds of delay from cold searches", longest[0], Settings.lease_seconds / 4)


def _search_ms(client: Any, store: str, query: str) -> float:
    began = time.perf_counter()
    response = client.post(f"{store}/search", {"query": query})
    milliseconds = (time.perf_counter() - began) * 1000
    found = (set(hit["content"][0]["text"].split()) for hit in expect(response, 200)["data"])
    if not any(words.issuperset(query.split()) for words in found):
        raise RuntimeError(f"No passage that was found has the words {query!r}.")
    return milliseconds


def _long_pdf(rig: Rig, server: Any, prose: _Prose, report: Report) -> None:
    """From the upload until it is embedded. After each, the worker is left idle for as long."""
    client = _client(server)
    books = [pdf(*(prose.page() for _ in range(_PAGES))) for _ in range(_PDF_ROUNDS)]
    bystander = Bystander(server, rig.upstream)
    bystander.start()
    rounds = []
    with _embedding_model(server):
        for book in books:
            began = time.perf_counter()
            with _gap(bystander) as busy:
                build_store(client, [file_id := upload(client, "book.pdf", book)])
            seconds = time.perf_counter() - began
            if client.read(f"/v1/files/{file_id}")["pages"] != _PAGES:
                raise RuntimeError("The PDF was not read whole.")
            with _gap(bystander) as idle:
                time.sleep(seconds)
            rounds.append((seconds, busy[0] * 1000, idle[0] * 1000))
    seconds, during, without = map(statistics.median, zip(*rounds, strict=True))
    name = f"ms that a {_PAGES}-page PDF adds to another stream's longest gap"
    detail = f"{during:.0f} against {without:.0f} ms, over {seconds:.1f} s"
    report.at_most(name, during - without, _ADDED_GAP_MS, detail)
    worst = max(gap for _, gap, _ in rounds) / 1000
    report.at_most("seconds of delay in the worst round", worst, Settings.lease_seconds / 4)


@contextmanager
def _gap(bystander: Bystander) -> Iterator[list[float]]:
    """Afterwards the list holds the stream's longest gap, in seconds."""
    time.sleep(0.05)  # a gap that began earlier does not count
    bystander.longest = 0
    longest: list[float] = []
    yield longest
    time.sleep(0.05)
    if not (bystander.longest and bystander.is_alive()):
        raise RuntimeError("The other stream has stopped.")
    longest.append(bystander.longest)


def _large_file(_: Rig, server: Any, prose: _Prose, report: Report) -> None:
    """Each peak is against the same start, so memory that an earlier step kept counts again."""
    client, (pid,) = _client(server), server.worker_pids
    data = (prose.text(1000).encode() * (_FILE_MB + 3))[: _FILE_MB * MEGABYTE]
    worker = psutil.Process(pid)
    with _embedding_model(server):
        unused = worker.memory_info().rss
        build_store(client, [upload(client, "small.txt", prose.text(10).encode())])
        before = worker.memory_info().rss
        report.note(f"a worker's first embedded file loads {(before - unused) / MEGABYTE:.0f} MB")

        @contextmanager
        def step(name: str) -> Iterator[None]:
            Path(f"/proc/{pid}/clear_refs").write_text("5")  # resets the peak
            began = time.perf_counter()
            yield
            added, seconds = (peak_memory(pid) - before) / MEGABYTE, time.perf_counter() - began
            name = f"MB that a {_FILE_MB} MB file's {name} adds to a worker"
            report.at_most(name, added, _ADDED_MB, f"in {seconds:.1f} s")

        with step("upload"):
            file_id = upload(client, "large.txt", data)
        with step("ingestion"):
            build_store(client, [file_id])
        with step("download"):
            if client.get(f"/v1/files/{file_id}/content").content != data:
                raise RuntimeError("The download differs from the upload.")
