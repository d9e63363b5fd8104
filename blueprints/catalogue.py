"""Managing providers and their models."""

from access.caller import operator
from blueprints.http import Blueprint, requires, services
from core.errors import BadGateway, NotFound
from core.json import Json
from engine.catalogue.discovery import discover
from engine.catalogue.probing import Finding, probe
from engine.catalogue.routes import target_of
from models.catalogue import Entry, Provider
from providers.dialects import DIALECTS
from providers.failures import UpstreamError
from providers.vendors import VENDORS
from schemas import catalogue as schemas
from schemas.http.envelopes import CatalogueError

blueprint = Blueprint("catalogue", CatalogueError, "/api/llm", "Providers and their models.")

PROVIDER = "/providers/<int:provider_id>"
ENTRY = f"{PROVIDER}/models/<int:entry_id>"


@blueprint.get("/vendors")
@requires(operator)
@blueprint.response(200, schemas.Vendors)
def list_vendors() -> Json:
    """List the vendors and dialects that a provider can have."""
    return {"vendors": list(VENDORS.values()), "dialects": list(DIALECTS)}


@blueprint.get("/providers")
@requires(operator)
@blueprint.response(200, schemas.Providers)
def list_providers() -> Json:
    """List the providers."""
    return {"providers": services().db.all(Provider.with_model_count())}


@blueprint.post("/providers")
@requires(operator)
@blueprint.arguments(schemas.NewProvider)
@blueprint.response(201, schemas.OneProvider)
def create_provider(body: Json) -> Json:
    """Add a provider."""
    provider = services().editor.add_provider(**body)
    return {"message": "Provider created successfully", "provider": provider}


@blueprint.get(PROVIDER)
@requires(operator)
@blueprint.response(200, schemas.OneProvider)
def read_provider(provider_id: int) -> Json:
    """Read a provider."""
    return {"provider": Provider.find(services().db, provider_id)}


@blueprint.put(PROVIDER)
@requires(operator)
@blueprint.arguments(schemas.ProviderChange)
@blueprint.response(200, schemas.OneProvider)
def update_provider(body: Json, provider_id: int) -> Json:
    """Change a provider. `baseConfig` is merged."""
    provider = services().editor.update_provider(provider_id, **body)
    return {"message": "Provider updated successfully", "provider": provider}


@blueprint.delete(PROVIDER)
@requires(operator)
@blueprint.response(200, schemas.Success)
def delete_provider(provider_id: int) -> Json:
    """Delete a provider and its models."""
    try:
        services().editor.delete_provider(provider_id)
    except NotFound as error:
        raise NotFound(error.message) from None  # the contract gives this 404 another title
    return {"message": "Provider and associated models deleted successfully"}


@blueprint.post(f"{PROVIDER}/test")
@requires(operator)
@blueprint.response(200, schemas.Finding)
def test_provider(provider_id: int) -> Finding:
    """Check that the provider answers and accepts its key, or say why not."""
    parts = services()
    return probe(parts.db, parts.vault, parts.client, Provider.find(parts.db, provider_id))


@blueprint.post(f"{PROVIDER}/discover")
@requires(operator)
@blueprint.response(200, schemas.Listing)
def discover_models(provider_id: int) -> Json:
    """List the models that the vendor serves. Nothing is added."""
    target = target_of(Provider.find(services().db, provider_id), services().vault)
    try:
        listed = discover(services().client, target)
    except UpstreamError as error:
        raise BadGateway(error.message, code=error.fault.value) from None
    added = {
        entry.key
        for entry in services().db.all(Entry.ordered().where(Entry.provider == provider_id))
    }
    models = [
        {"modelKey": m.key, "modelName": m.key, "modelType": m.type, "added": m.key in added}
        for m in listed
    ]
    return {"models": models}


@blueprint.get("/models")
@requires(operator)
@blueprint.arguments(schemas.EntryFilter, location="query")
@blueprint.response(200, schemas.Entries)
def search_entries(wanted: Json) -> Json:
    """List the models of all providers."""
    query = Entry.ordered()
    for column, value in wanted.items():
        query = query.where(getattr(Entry, column) == value)
    return {"models": services().db.all(query)}


@blueprint.get("/models/default")
@requires(operator)
@blueprint.arguments(schemas.TypeQuery, location="query")
@blueprint.response(200, schemas.OneDefaultEntry)
def default_entry(wanted: Json) -> Json:
    """Read the default model of a type."""
    query = Entry.enabled_entries().where(Entry.is_default, Entry.type == wanted["type"])
    if entry := services().db.one(query):
        return {"model": entry}
    raise NotFound(
        f"No default model configured for type: {wanted['type']}", code="no_default_model"
    )


@blueprint.get(f"{PROVIDER}/models")
@requires(operator)
@blueprint.response(200, schemas.ProviderEntries)
def list_entries(provider_id: int) -> Json:
    """List a provider's models."""
    provider = Provider.find(services().db, provider_id)
    entries = services().db.all(Entry.ordered().where(Entry.provider == provider_id))
    return {"provider": provider, "models": entries}


@blueprint.post(f"{PROVIDER}/models")
@requires(operator)
@blueprint.arguments(schemas.NewEntry)
@blueprint.response(201, schemas.OneEntry)
def create_entry(body: Json, provider_id: int) -> Json:
    """Add a model to a provider."""
    entry = services().editor.add_entry(provider_id, **body)
    return {"message": "Model created successfully", "model": entry}


@blueprint.get(ENTRY)
@requires(operator)
@blueprint.response(200, schemas.OneEntry)
def read_entry(provider_id: int, entry_id: int) -> Json:
    """Read a model."""
    return {"model": Entry.find(services().db, provider_id, entry_id)}


@blueprint.put(ENTRY)
@requires(operator)
@blueprint.arguments(schemas.EntryChange)
@blueprint.response(200, schemas.OneEntry)
def update_entry(body: Json, provider_id: int, entry_id: int) -> Json:
    """Change a model. `modelConfig` is merged."""
    entry = services().editor.update_entry(provider_id, entry_id, **body)
    return {"message": "Model updated successfully", "model": entry}


@blueprint.delete(ENTRY)
@requires(operator)
@blueprint.response(200, schemas.Success)
def delete_entry(provider_id: int, entry_id: int) -> Json:
    """Delete a model."""
    services().editor.delete_entry(provider_id, entry_id)
    return {"message": "Model deleted successfully"}
