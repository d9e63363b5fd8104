"""Installs and starts the local embedding model, and registers it like any provider."""

from importlib.util import find_spec

from commands.trial import processes
from commands.trial.embedding_server import MODEL, PACKAGES
from engine.catalogue.environment import providers_in
from models.catalogue import Entry, Provider
from services import Services
from settings import CannotStart

PROVIDER_NAME = "Local trial embeddings"
_SETTING = "REJOINDER_TRIAL_EMBEDDINGS"
_ENTRY = {
    "key": MODEL,
    "name": "all-MiniLM-L6-v2",
    "type": "embedding",
    "is_default": True,
    "config": {"price": {"input": 0, "output": 0}, "description": "A small local English model."},
}


def provide(services: Services) -> None:
    """Its entry is never deleted, as stored vectors belong to it."""
    registered = services.db.one(Provider.select().where(Provider.name == PROVIDER_NAME))
    if services.settings.trial_embeddings:
        _register(services, registered, _start(services))
    elif registered and registered.enabled:
        services.editor.update_provider(registered.id, enabled=False)


def other_providers(services: Services) -> list[Provider]:
    return services.db.all(Provider.select().where(Provider.name != PROVIDER_NAME))


def seed_catalogue(services: Services) -> None:
    """Like `Services.seed_catalogue`, but a catalogue with only this model counts as empty."""
    with services.editor.changing():
        if not other_providers(services):
            for position, named in enumerate(providers_in(services.settings.environment)):
                services.discovery.register(named, is_first=position == 0)
    services.seed_catalogue()


def _start(services: Services) -> str:
    if not all(map(find_spec, PACKAGES)):
        processes.install("the embedding model's libraries", "embedding-requirements.txt")
    if missing := [name for name in PACKAGES if not find_spec(name)]:
        raise CannotStart(f"{_SETTING} needs {', '.join(missing)}, which could not be installed.")
    folder = services.settings.data_dir.absolute()
    log, downloads = folder / "trial-embeddings.log", str(folder / "models")
    print("Starting the embedding model (a download of 24 MB the first time)…", flush=True)
    if url := processes.start(services, "embedding_server", log, "--downloads", downloads):
        return url
    raise CannotStart(f"{_SETTING}: the model could not be downloaded or loaded. See {log}.")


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
