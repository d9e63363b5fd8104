"""Installs and starts the trial model, and registers it like any provider."""

from importlib.util import find_spec
from pathlib import Path

from commands.trial import embeddings, model_file, processes
from commands.trial.server import CONTEXT_TOKENS, fallback_file
from engine.catalogue.environment import providers_in
from models.catalogue import Entry, Provider
from services import Services
from settings import CannotStart

PROVIDER_NAME = "Local trial model"
_MODEL_CONFIG = {"context": CONTEXT_TOKENS, "price": {"input": 0, "output": 0}}


def provide(services: Services) -> str | None:
    """Run the model that the user named, or else the fallback if there is no other provider.

    Returns the name of the model that runs.
    """
    providers = embeddings.other_providers(services)
    registered = next((provider for provider in providers if provider.name == PROVIDER_NAME), None)
    if registered and not registered.enabled:
        return None
    if services.settings.trial_model:
        return _provide_chosen(services, services.settings.trial_model, registered)
    if providers and not registered:
        return None
    has_key = len(providers) <= 1 and providers_in(services.settings.environment)
    if not has_key and _install_server() and _install_fallback() and (url := _start(services)):
        description = "A tiny local model, only for trying things out."
        return _register(services, registered, url, "smollm2", "SmolLM2 135M", description)
    if registered:
        services.editor.delete_provider(registered.id)
    return None


def _provide_chosen(services: Services, name: str, registered: Provider | None) -> str:
    """It fails rather than answer with another model than the one that was named."""
    settings = services.settings
    file = model_file.locate(name, settings.data_dir / "models", settings.environment)
    if not _install_server():
        raise CannotStart("xllamacpp, which runs REJOINDER_TRIAL_MODEL, could not be installed.")
    if not (url := _start(services, "--model", str(file))):
        raise CannotStart(f"{file} could not be loaded. See {_log_file(services)}.")
    embeddings.seed_catalogue(services)  # now, as it does nothing once there is a provider
    title = model_file.model_name(file)
    return _register(services, registered, url, title.lower(), title, "A local model.")


def _register(
    services: Services, registered: Provider | None, url: str, key: str, name: str, description: str
) -> str:
    config = {"baseURL": url, "timeout": 120_000}
    if registered:
        if services.db.one(Entry.select().where(Entry.provider == registered.id, Entry.key == key)):
            services.editor.update_provider(registered.id, config=config)
            return key
        services.editor.delete_provider(registered.id)  # it ran another model last time
    entry = {"key": key, "name": name, "type": "nlp", "is_default": True}
    entry["config"] = _MODEL_CONFIG | {"description": description}
    services.editor.add_provider([entry], kind="custom", name=PROVIDER_NAME, config=config)
    return key


def _install_server() -> bool:
    if not find_spec("xllamacpp"):
        processes.install("llama.cpp's server", "requirements.txt", "--no-deps")
    return find_spec("xllamacpp") is not None


def _install_fallback() -> bool:
    if not fallback_file():
        pinned = ("fallback-model.txt", "--no-deps", "--require-hashes")
        processes.install("a small local model (about 100 MB)", *pinned)
    return fallback_file() is not None


def _log_file(services: Services) -> Path:
    return services.settings.data_dir / "trial-model.log"


def _start(services: Services, *options: str) -> str | None:
    return processes.start(services, "server", _log_file(services), *options)
