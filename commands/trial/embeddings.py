"""Installs and starts the local embedding model, and registers it like any provider."""

from pathlib import Path

from commands.trial import processes
from commands.trial.embedding_server import MODEL
from commands.trial.hub import Hub
from models.catalogue import Entry, Provider
from services import Services
from settings import CannotStart

PROVIDER_NAME = "Local trial embeddings"
PACKAGES = ("huggingface_hub", "onnxruntime", "tokenizers")
_REPOSITORY = "Xenova/all-MiniLM-L6-v2"
_FILES = ("onnx/model_quantized.onnx", "tokenizer.json")
_ENTRY = {
    "key": MODEL,
    "name": "all-MiniLM-L6-v2",
    "type": "embedding",
    "is_default": True,
    "config": {"price": {"input": 0, "output": 0}, "description": "A small local English model."},
}


def provide(services: Services, hub: Hub) -> None:
    """Its entry is never deleted, as stored vectors belong to it."""
    registered = services.db.one(Provider.select().where(Provider.name == PROVIDER_NAME))
    if services.settings.trial_embeddings:
        _register(services, registered, _start(services, hub))
    elif registered and registered.enabled:
        services.editor.update_provider(registered.id, enabled=False)


def other_providers(services: Services) -> list[Provider]:
    return services.db.all(Provider.select().where(Provider.name != PROVIDER_NAME))


def seed_catalogue(services: Services) -> None:
    services.discovery.seed(services.settings.environment, ignored=PROVIDER_NAME)


def download(hub: Hub) -> list[Path]:
    """The model's files. They are fetched once, so stored vectors stay comparable with new ones."""
    earlier = hub.folder / f"models--{_REPOSITORY.replace('/', '--')}"  # where 0.2.0 kept them
    return [
        next(earlier.glob(f"snapshots/*/{name}"), None) or hub.fetch(_REPOSITORY, name)
        for name in _FILES
    ]


def _start(services: Services, hub: Hub) -> str:
    log = services.settings.data_dir / "trial-embeddings.log"
    try:
        processes.install(PACKAGES, "embedding-requirements.txt")
        return processes.start(services, "embedding_server", log, *download(hub))
    except CannotStart as error:
        raise CannotStart(f"REJOINDER_TRIAL_EMBEDDINGS: {error}") from None


def _register(services: Services, registered: Provider | None, url: str) -> None:
    editor, config = services.editor, {"baseURL": url, "timeout": 120_000}
    if not registered:
        editor.add_provider([_ENTRY], kind="custom", name=PROVIDER_NAME, config=config)
        return
    editor.update_provider(registered.id, config=config, enabled=True)
    own = Entry.select().where(Entry.provider == registered.id, Entry.key == MODEL)
    if not (entry := services.db.one(own)):
        editor.add_entry(registered.id, **_ENTRY)
    elif not registered.enabled:  # at a mere restart, an admin's choice of default stands
        editor.update_entry(registered.id, entry.id, is_default=True)
