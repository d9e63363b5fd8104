"""Serves a GGUF file on loopback: `python -m commands.trial.server PORT FILE`."""

import argparse
import os
import time
from pathlib import Path

CONTEXT_TOKENS = 8192


def serve(port: int, model: Path, max_tokens: int, embeddings: bool) -> None:
    import xllamacpp  # noqa: PLC0415  (not a requirement of the service)

    params = xllamacpp.CommonParams()
    params.model.path = str(model)
    params.hostnames = ["127.0.0.1"]
    params.port = port
    params.cors_origins = ""  # it has no key, so no web page may read its answers
    params.endpoint_slots = False
    params.n_ctx = CONTEXT_TOKENS
    params.n_predict = max_tokens  # a small model can ramble without end
    params.cpuparams.n_threads = params.cpuparams_batch.n_threads = max(
        1, (os.cpu_count() or 2) // 2
    )
    if embeddings:
        params.embedding = True
        params.pooling_type = xllamacpp.llama_pooling_type.LLAMA_POOLING_TYPE_MEAN
    parent = os.getppid()
    server = xllamacpp.Server(params)
    serve_while_alive(parent, server.listening_address)


def serve_while_alive(parent: int, address: str) -> None:
    """A model's server never outlives whoever started it."""
    print(f"Serving at {address}", flush=True)
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("port", type=int)
    parser.add_argument("model", type=Path)
    parser.add_argument("--max-tokens", type=int, default=1024)
    parser.add_argument("--embeddings", action="store_true")
    serve(**vars(parser.parse_args()))
