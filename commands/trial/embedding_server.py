"""Serves MiniLM's embeddings on loopback. Its arguments are a port and the model's two files."""

# ruff: noqa: PLC0415  (these libraries are not requirements of the service)

import base64
import logging
import os
import sys
import threading
from typing import Annotated, Any

import msgspec
from flask import Flask, abort, request
from werkzeug.exceptions import HTTPException
from werkzeug.serving import make_server

from commands.trial.server import serve_while_alive
from core.json import Json

MODEL = "all-minilm-l6-v2"
_TOKENS, _DIMENSIONS = 256, 384
_MAX_CHARACTERS = 20_000  # far more than its tokens can hold
_MAX_BODY_BYTES, _MAX_INPUTS = 32 * 2**20, 2048


class _Model:
    def __init__(self, weights: str, vocabulary: str) -> None:
        import onnxruntime
        from tokenizers import Tokenizer, Truncation

        tokenizer = Tokenizer.from_file(vocabulary)
        tokenizer.truncation, tokenizer.padding = Truncation(max_length=_TOKENS), None
        self._tokenizer = tokenizer.compile()
        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = max(1, (os.cpu_count() or 2) // 2)
        self._session = onnxruntime.InferenceSession(weights, options, ["CPUExecutionProvider"])

    def embed(self, text: str) -> tuple[Any, int]:
        """Its vector and its tokens. In a batch, a quantized model's texts affect each other."""
        import numpy as np

        text = text[:_MAX_CHARACTERS].encode(errors="replace").decode()
        ids = np.array([self._tokenizer.encode(text).ids], np.int64)
        inputs = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": ids * 0}
        vector = self._session.run(None, inputs)[0][0].mean(axis=0)
        return vector / np.linalg.norm(vector), ids.size


class _Request(msgspec.Struct):
    input: str | Annotated[list[str], msgspec.Meta(min_length=1, max_length=_MAX_INPUTS)]
    dimensions: int | None = None
    encoding_format: str | None = None


def _application(model: _Model) -> Flask:
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = _MAX_BODY_BYTES

    @app.get("/v1/models")
    def models() -> Json:
        return {"object": "list", "data": [{"id": MODEL, "object": "model"}]}

    @app.post("/v1/embeddings")
    def embeddings() -> Json:
        try:
            asked = msgspec.convert(request.get_json(force=True), _Request)
        except msgspec.ValidationError as error:
            abort(400, str(error))
        if asked.dimensions not in (None, _DIMENSIONS):
            abort(400, f"This model's vectors have {_DIMENSIONS} dimensions.")
        texts = [asked.input] if isinstance(asked.input, str) else asked.input
        data, tokens, in_base64 = [], 0, asked.encoding_format == "base64"
        for index, (vector, count) in enumerate(map(model.embed, texts)):
            numbers = base64.b64encode(vector.tobytes()).decode() if in_base64 else vector.tolist()
            data.append({"object": "embedding", "index": index, "embedding": numbers})
            tokens += count
        usage = {"prompt_tokens": tokens, "total_tokens": tokens}
        return {"object": "list", "model": MODEL, "data": data, "usage": usage}

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[Json, int]:
        problem = {"message": error.description, "type": "invalid_request_error"}
        return {"error": problem}, error.code or 500

    return app


if __name__ == "__main__":
    parent, (port, *files) = os.getppid(), sys.argv[1:]
    logging.getLogger("werkzeug").setLevel(logging.WARNING)  # or the log grows with every search
    server = make_server("127.0.0.1", int(port), _application(_Model(*files)), threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    serve_while_alive(parent, f"127.0.0.1:{port}")
