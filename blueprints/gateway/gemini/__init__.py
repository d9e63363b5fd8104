"""Gemini's generation and embeddings, under both of its versions."""

import msgspec
from flask import Response, jsonify

from access.policy import member
from blueprints.gateway.gemini import render
from blueprints.gateway.model_list import listing
from blueprints.http import Blueprint, calls_model, requires, services
from blueprints.http.starting import count_tokens, perform_task, start
from blueprints.http.streaming import event_stream, wait_for_reply
from core.json import Json, drop_none
from core.pacing import paced
from engine.chat.planner import RunRequest
from providers.tasks import Task, vectors_in
from schemas.gateway import gemini as schemas
from schemas.gateway.gemini import embeddings
from schemas.gateway.model_list import GeminiModels

blueprint = Blueprint(
    "gemini", "", "Gemini-compatible generation and embeddings.", schemas.GeminiError
)


@blueprint.get("/v1beta/models")
@requires(member, "x-goog-api-key")
@blueprint.response(200, GeminiModels)
def list_models() -> Json:
    """List the logical chat models."""
    return {"models": listing("nlp")}


@blueprint.post("/v1/models/<path:model>:generateContent")
@blueprint.post("/v1beta/models/<path:model>:generateContent")
@calls_model("chat")
@requires(member, "x-goog-api-key")
@blueprint.arguments(schemas.GeminiRequest)
@blueprint.response(200, schemas.GeminiAnswer)
def generate(body: schemas.ParsedRequest, model: str) -> Response:
    """Answer a chat. Nothing is stored."""
    started = start(RunRequest(body.request, model, stream=False))
    reply = wait_for_reply(started.subscribe())
    return jsonify(render.response(started.info, reply, body.include_thoughts))


@blueprint.post("/v1/models/<path:model>:streamGenerateContent")
@blueprint.post("/v1beta/models/<path:model>:streamGenerateContent")
@calls_model("chat")
@requires(member, "x-goog-api-key")
@blueprint.arguments(schemas.GeminiRequest)
@blueprint.arguments(schemas.GeminiStreamQuery, location="query")
@blueprint.streams("With `alt=sse`: one response in each event.")
@blueprint.response(200, schemas.GeminiAnswer(many=True))
def stream(body: schemas.ParsedRequest, query: Json, model: str) -> Response:
    """Answer a chat in pieces: as events with `alt=sse`, else as one growing JSON array."""
    started = start(RunRequest(body.request, model, stream=True))
    chunks = render.Chunks(started.info, body.include_thoughts)
    is_sse = query["alt"] == "sse"
    return event_stream(
        started.subscribe(),
        chunks.as_events if is_sse else chunks.as_array,
        hold_headers=True,
        heartbeat=lambda: render.HEARTBEAT,
        mimetype="text/event-stream" if is_sse else "application/json",
    )


@blueprint.post("/v1/models/<path:model>:countTokens")
@blueprint.post("/v1beta/models/<path:model>:countTokens")
@requires(member, "x-goog-api-key")
@blueprint.arguments(schemas.GeminiCountRequest)
@blueprint.response(200, schemas.GeminiCount)
def count(body: schemas.ParsedRequest, model: str) -> Json:
    """Count a request's tokens: by the vendor if it speaks this dialect, else by estimate."""
    usage = count_tokens(body.request, model)
    return drop_none(totalTokens=usage.input, estimated=usage.estimated or None)


@blueprint.post("/v1/models/<path:model>:embedContent")
@blueprint.post("/v1beta/models/<path:model>:embedContent")
@calls_model("embeddings")
@requires(member, "x-goog-api-key")
@blueprint.arguments(embeddings.GeminiEmbedRequest)
@blueprint.response(200, embeddings.GeminiEmbedding)
def embed_one(body: embeddings.EmbedRequest, model: str) -> Response:
    """Turn a text into a vector."""
    (embedding,), usage = _embed([body], model)
    return jsonify(embedding=embedding, usageMetadata=usage)


@blueprint.post("/v1/models/<path:model>:batchEmbedContents")
@blueprint.post("/v1beta/models/<path:model>:batchEmbedContents")
@calls_model("embeddings")
@requires(member, "x-goog-api-key")
@blueprint.arguments(embeddings.GeminiBatchEmbedRequest)
@blueprint.response(200, embeddings.GeminiEmbeddings)
def embed_batch(body: Json, model: str) -> Response:
    """Turn texts into vectors."""
    made, usage = _embed(body["requests"], model)
    return jsonify(embeddings=made, usageMetadata=usage)


def _embed(requests: list[embeddings.EmbedRequest], model: str) -> tuple[list[Json], Json]:
    """An embedding for each request, and the usage. A batch is one call, to limits and ledger."""
    sizes = {request.dimensions for request in requests}
    fields = drop_none(
        input=[request.text for request in requests],
        dimensions=sizes.pop() if len(sizes) == 1 else None,
    )
    task = Task("embeddings", fields, purposes=tuple(request.purpose for request in requests))
    result = perform_task(services().catalogue.resolve(model, "embedding"), task)
    pairs = zip(vectors_in(result, len(requests)), requests, strict=True)
    made = [{"values": _cut(vector, request.dimensions)} for vector, request in paced(pairs)]
    usage = drop_none(promptTokenCount=result.usage.input, estimated=result.usage.estimated or None)
    return made, usage


def _cut(vector: msgspec.Raw, size: int | None) -> msgspec.Raw:
    """As Google does. Some servers ignore `dimensions`, and a batch may ask for several sizes."""
    if size is None:
        return vector
    return msgspec.Raw(msgspec.json.encode(msgspec.json.decode(vector)[:size]))
