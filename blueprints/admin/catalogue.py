"""Managing providers and their models."""

from access.policy import operator
from blueprints.http import Blueprint, requires, services
from blueprints.http.paging import filtered
from core.errors import BadGateway, NotFound
from core.json import Json
from core.pacing import paced
from engine.catalogue.discovery import modest_chat_model, ranked
from engine.catalogue.probing import Finding, probe
from engine.catalogue.routes import Description, adaptations_of
from engine.monitoring.health import ProviderHealth
from models.catalogue import Entry, Provider
from providers.catalogue.vendors import VENDORS
from providers.dialects import DIALECTS
from providers.failures import Fault, UpstreamError
from schemas.admin import catalogue as schemas
from schemas.http.envelopes import CatalogueError

blueprint = Blueprint("catalogue", "/api/llm", "Providers and their models.", CatalogueError)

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


@blueprint.get("/providers/health")
@requires(operator)
@blueprint.response(200, schemas.HealthReport)
def read_health() -> Json:
    """Each provider's state and last hour, with its models that are cooling down or adapted."""
    providers = services().db.all(Provider.select().order_by(Provider.id))
    entries = services().db.all(Entry.ordered())
    summaries = services().health.summaries(providers)
    pairs = zip(providers, summaries, strict=True)
    return {"providers": [_health(provider, health, entries) for provider, health in pairs]}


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
    provider = Provider.find(parts.db, provider_id)
    finding = probe(parts.db, parts.vault, parts.client, provider)
    parts.health.note_check(provider, finding.code, finding.message)
    return finding


@blueprint.post(f"{PROVIDER}/discover")
@requires(operator)
@blueprint.response(200, schemas.Listing)
def discover_models(provider_id: int) -> Json:
    """List the models that the vendor serves, and keep their facts. Nothing is added."""
    provider = Provider.find(services().db, provider_id)
    try:
        listed = services().discovery.discover(provider)
    except UpstreamError as error:
        if error.fault is Fault.AUTH:  # otherwise it may only lack a list
            services().health.note_check(provider, error.fault.value, error.message)
        raise BadGateway(error.message, code=error.fault.value) from None
    entries = services().db.all(Entry.select(Entry.key).where(Entry.provider == provider_id))
    added, vendor = {entry.key for entry in entries}, VENDORS[provider.kind]
    best = modest_chat_model(vendor, listed)
    ranks = {key: rank for rank, key in enumerate(ranked(vendor, listed), 1)}
    models = [
        {"modelKey": key, "modelName": key, "modelType": facts.type}
        | {"added": key in added, "suggested": key == best, "rank": ranks[key]}
        | {"facts": Description.stated(facts, facts.context, facts.price)}
        for key, facts in listed.items()
    ]
    return {"models": models}


@blueprint.get("/models")
@requires(operator)
@blueprint.arguments(schemas.EntryFilter, location="query")
@blueprint.response(200, schemas.Entries)
def search_entries(wanted: Json) -> Json:
    """List the models of all providers."""
    return {"models": _described(services().db.all(filtered(Entry.ordered(), wanted, wanted)))}


@blueprint.get("/models/default")
@requires(operator)
@blueprint.arguments(schemas.TypeQuery, location="query")
@blueprint.response(200, schemas.OneDefaultEntry)
def default_entry(wanted: Json) -> Json:
    """Read the entry that answers first for the default model of a type."""
    if default := services().catalogue.default(wanted["type"], is_fresh=True):
        entry = default.routes[0].entry
        return {"model": _described_one(entry) | {"is_default": True}}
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
    return {"provider": provider, "models": _described(entries)}


@blueprint.post(f"{PROVIDER}/models")
@requires(operator)
@blueprint.arguments(schemas.NewEntry)
@blueprint.response(201, schemas.OneEntry)
def create_entry(body: Json, provider_id: int) -> Json:
    """Add a model to a provider."""
    entry = services().editor.add_entry(provider_id, **body)
    return {"message": "Model created successfully", "model": _described_one(entry)}


@blueprint.get(ENTRY)
@requires(operator)
@blueprint.response(200, schemas.OneEntry)
def read_entry(provider_id: int, entry_id: int) -> Json:
    """Read a model."""
    return {"model": _described_one(Entry.find(services().db, provider_id, entry_id))}


@blueprint.put(ENTRY)
@requires(operator)
@blueprint.arguments(schemas.EntryChange)
@blueprint.response(200, schemas.OneEntry)
def update_entry(body: Json, provider_id: int, entry_id: int) -> Json:
    """Change a model. `modelConfig` is merged."""
    entry = services().editor.update_entry(provider_id, entry_id, **body)
    return {"message": "Model updated successfully", "model": _described_one(entry)}


@blueprint.delete(ENTRY)
@requires(operator)
@blueprint.response(200, schemas.Success)
def delete_entry(provider_id: int, entry_id: int) -> Json:
    """Delete a model."""
    services().editor.delete_entry(provider_id, entry_id)
    return {"message": "Model deleted successfully"}


@blueprint.delete(f"{ENTRY}/adaptations")
@requires(operator)
@blueprint.response(200, schemas.OneEntry)
def forget_adaptations(provider_id: int, entry_id: int) -> Json:
    """Forget what a model's refusals have taught."""
    entry = services().editor.update_entry(provider_id, entry_id, adaptations=None)
    return {"message": "Adaptations deleted successfully", "model": _described_one(entry)}


def _health(provider: Provider, health: ProviderHealth, entries: list[Entry]) -> Json:
    models = []
    for entry in paced([entry for entry in entries if entry.provider.id == provider.id]):
        learned, until = adaptations_of(entry), health.cooldowns.get(entry.id)
        if learned or until:
            named = {"id": entry.id, "key": entry.key}
            models.append(named | {"learned": learned, "cooling_until": until})
    return {"provider": provider, "health": health, "models": models}


def _described(entries: list[Entry]) -> list[Json]:
    routes = {route.entry.id: route for route in services().catalogue.routes_to(entries)}
    return [
        entry.columns()
        | {"learned": adaptations_of(entry)}
        | ({"facts": Description.of(routes[entry.id])} if entry.id in routes else {})
        for entry in paced(entries)
    ]


def _described_one(entry: Entry) -> Json:
    return _described([entry])[0]
