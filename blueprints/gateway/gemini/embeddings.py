"""Gemini's requests for embeddings, served by any embedding model."""

import msgspec

from blueprints.http import services
from blueprints.http.tasks import perform_task
from core.json import Json, drop_none
from core.pacing import paced
from providers.tasks import Task, vectors_in
from schemas.gateway.gemini.embeddings import EmbedRequest


def embed(requests: list[EmbedRequest], model: str) -> tuple[list[Json], Json]:
    """An embedding for each request, and the usage. A batch is one call, to limits and ledger."""
    sizes = {request.dimensions for request in requests}
    fields = drop_none(
        input=[request.text for request in requests],
        dimensions=sizes.pop() if len(sizes) == 1 else None,
    )
    task = Task("embeddings", fields, purposes=tuple(request.purpose for request in requests))
    result = perform_task(services().catalogue.resolve(model, "embedding"), task)
    pairs = zip(vectors_in(result, len(requests)), requests, strict=True)
    embeddings = [{"values": _cut(vector, request.dimensions)} for vector, request in paced(pairs)]
    usage = drop_none(promptTokenCount=result.usage.input, estimated=result.usage.estimated or None)
    return embeddings, usage


def _cut(vector: msgspec.Raw, size: int | None) -> msgspec.Raw:
    """As Google does. Some servers ignore `dimensions`, and a batch may ask for several sizes."""
    if size is None:
        return vector
    return msgspec.Raw(msgspec.json.encode(msgspec.json.decode(vector)[:size]))
