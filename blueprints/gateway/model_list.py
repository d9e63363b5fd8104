"""The list of models that callers may name."""

from flask import request

from access.policy import member
from blueprints.http import Blueprint, caller, requires, services
from core.json import Json
from core.pacing import paced
from engine.catalogue.lookup import UnknownModel
from engine.catalogue.routes import Description, LogicalModel
from schemas.gateway import model_list as schemas
from schemas.http.envelopes import ModelListError

blueprint = Blueprint("models", "/v1", "The models that can be called.", ModelListError)


@blueprint.get("/models")
@requires(member, "x-api-key", "x-goog-api-key")
@blueprint.response(200, schemas.ModelList)
def list_models() -> Json:
    """List the logical models. With `x-goog-api-key`, also as Gemini's clients read them."""
    is_gemini = "x-goog-api-key" in request.headers
    return {"data": listing()} | ({"models": listing("nlp")} if is_gemini else {})


@blueprint.get("/models/<path:model>")
@requires(member, "x-api-key")
@blueprint.response(200, schemas.Model)
def read_model(model: str) -> Json:
    """Read one logical model."""
    for found in services().catalogue.models(None):
        if found.name == model and caller().may_use(model):
            return _described(found)
    raise UnknownModel(model)


def listing(model_type: str | None = None) -> list[Json]:
    models = paced(services().catalogue.models(model_type))
    return [_described(model) for model in models if caller().may_use(model.name)]


def _described(model: LogicalModel) -> Json:
    first = model.routes[0]
    return vars(Description.of(first)) | {
        "id": model.name,
        "owned_by": first.provider.kind,
        "created": first.entry.created_at // 1000,
        "name": first.entry.name if first.entry.key == model.name else model.name,
        "type": first.entry.type,
        "description": first.settings.description,
        "available": services().cooldowns.is_available(model),
    }
