"""The model types that are not chat: embeddings, reranking, images and audio."""

from flask import Response, jsonify, request

from access.policy import member
from blueprints.http import Blueprint, calls_model, requires, services
from blueprints.http.starting import perform_task
from core.json import Json
from providers.tasks import KINDS, Task, Upload
from schemas.gateway import tasks as schemas
from schemas.http.envelopes import GatewayError

blueprint = Blueprint("tasks", "/v1", "Embeddings, reranking, images and audio.", GatewayError)

_OURS = ("model", "provider", "stream", "file")


@blueprint.post("/embeddings")
@calls_model("embeddings")
@requires(member)
@blueprint.arguments(schemas.EmbeddingRequest)
@blueprint.response(200, schemas.TaskAnswer)
def embed(body: Json) -> Response:
    """Turn texts into vectors."""
    return _perform("embeddings", body)


@blueprint.post("/rerank")
@calls_model("rerank")
@requires(member)
@blueprint.arguments(schemas.RerankRequest)
@blueprint.response(200, schemas.TaskAnswer)
def rerank(body: Json) -> Response:
    """Order documents by how well they answer a query."""
    return _perform("rerank", body)


@blueprint.post("/images/generations")
@calls_model("images")
@requires(member)
@blueprint.arguments(schemas.ImageRequest)
@blueprint.response(200, schemas.TaskAnswer)
def draw(body: Json) -> Response:
    """Make images from a prompt."""
    return _perform("images", body)


@blueprint.post("/audio/speech")
@calls_model("speech")
@requires(member)
@blueprint.arguments(schemas.SpeechRequest)
@blueprint.doc(responses={200: {"content": {"*/*": {"schema": {"description": "The sound."}}}}})
@blueprint.response(200)
def speak(body: Json) -> Response:
    """Synthesize speech from a text."""
    return _perform("speech", body)


@blueprint.post("/audio/transcriptions")
@calls_model("transcription")
@requires(member)
@blueprint.arguments(schemas.TranscriptionRequest, location="multipart")
@blueprint.doc(responses={200: {"content": {"text/plain": {"schema": {"type": "string"}}}}})
@blueprint.response(200, schemas.TaskAnswer)
def transcribe(body: Json) -> Response:
    """Transcribe an audio file."""
    file = body["file"]
    file.seek(0)  # the view may be run again
    upload = Upload(
        file.filename or "audio", file.mimetype or "application/octet-stream", file.read()
    )
    repeated = {
        name: texts for name, texts in request.form.lists() if len(texts) > 1 and name not in _OURS
    }
    return _perform("transcription", body | repeated, upload)


def _perform(kind: str, body: Json, upload: Upload | None = None) -> Response:
    task = Task(kind, {name: value for name, value in body.items() if name not in _OURS}, upload)
    model = services().catalogue.resolve(
        body.get("model"), KINDS[kind].model_type, body.get("provider") or None
    )
    result = perform_task(model, task)
    if isinstance(result.content, bytes):
        return Response(result.content, content_type=result.content_type)
    is_named = "model" in result.content or result.content.get("object") == "list"
    return jsonify(result.content | ({"model": model.name} if is_named else {}))
