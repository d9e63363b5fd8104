"""Installs and starts the trial's chat and embedding models, and registers each as a provider."""

import importlib
import socket
import subprocess
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from commands.trial import smollm
from commands.trial.embedding_server import MODEL
from commands.trial.model_files import Hub, locate, model_name
from commands.trial.server import CONTEXT_TOKENS
from core.json import Json
from engine.catalogue.environment import providers_in
from models.catalogue import Entry, Provider
from providers.catalogue.vendors import VENDORS
from providers.failures import UpstreamError
from providers.target import Target
from services import Services
from settings import CannotStart

CHAT_PACKAGES = ("gguf", "huggingface_hub", "xllamacpp")
EMBEDDING_PACKAGES = ("huggingface_hub", "onnxruntime", "tokenizers")
_CHAT_PROVIDER = "Local trial model"
_EMBEDDING_PROVIDER = "Local trial embeddings"
_HERE = Path(__file__).parent
_START_SECONDS = 300
_MODEL_CONFIG = {"context": CONTEXT_TOKENS, "price": {"input": 0, "output": 0}}
_SMOLLM_NOTE = """\
The model is SmolLM2-360M, running on this machine. It is tiny and often wrong. For real answers,
set OPENAI_API_KEY (or another vendor's), or name a GGUF model in REJOINDER_TRIAL_MODEL, and start
again."""
_MINILM = "Xenova/all-MiniLM-L6-v2"
_MINILM_FILES = ("onnx/model_quantized.onnx", "tokenizer.json")
_MINILM_ENTRY = {
    "key": MODEL,
    "name": "all-MiniLM-L6-v2",
    "type": "embedding",
    "is_default": True,
    "config": {"price": {"input": 0, "output": 0}, "description": "A small local English model."},
}


class LocalModels:
    def __init__(self, services: Services) -> None:
        self._services, self._settings = services, services.settings
        self._db, self._editor = services.db, services.editor
        self._hub = Hub(self._settings.data_dir.absolute() / "models", self._settings.environment)

    def provide_chat(self) -> str:
        """Run the model that the user named, or else SmolLM2 if there is no other provider.

        Returns what to tell the user about it, if anything.
        """
        providers = self._db.all(Provider.select().where(Provider.name != _EMBEDDING_PROVIDER))
        registered = next((one for one in providers if one.name == _CHAT_PROVIDER), None)
        if registered and not registered.enabled:
            return ""
        if self._settings.trial_model:
            return self._provide_chosen(self._settings.trial_model, registered)
        if providers and not registered:
            return ""
        note = ""
        if not (len(providers) <= 1 and providers_in(self._settings.environment)):
            try:
                _install(CHAT_PACKAGES, "requirements.txt")
                config = self._start("server", "trial-model.log", smollm.provide(self._hub))
                description = "A tiny local model, only for trying things out."
                self._register_chat(registered, config, "smollm2", "SmolLM2 360M", description)
                return _SMOLLM_NOTE
            except CannotStart as error:
                note = f"The trial model is not running. {error}"
        if registered:
            self._editor.delete_provider(registered.id)
        return note

    def provide_embeddings(self) -> None:
        """Its entry is never deleted, as stored vectors belong to it."""
        editor, name = self._editor, _EMBEDDING_PROVIDER
        registered = self._db.one(Provider.select().where(Provider.name == name))
        if not self._settings.trial_embeddings:
            if registered and registered.enabled:
                editor.update_provider(registered.id, enabled=False)
            return
        try:
            _install(EMBEDDING_PACKAGES, "embedding-requirements.txt")
            config = self._start("embedding_server", "trial-embeddings.log", *download(self._hub))
        except CannotStart as error:
            raise CannotStart(f"REJOINDER_TRIAL_EMBEDDINGS: {error}") from None
        if not registered:
            editor.add_provider([_MINILM_ENTRY], kind="custom", name=name, config=config)
            return
        editor.update_provider(registered.id, config=config, enabled=True)
        if not (entry := self._entry(registered, MODEL)):
            editor.add_entry(registered.id, **_MINILM_ENTRY)
        elif not registered.enabled:  # at a mere restart, an admin's choice of default stands
            editor.update_entry(registered.id, entry.id, is_default=True)

    def seed_catalogue(self) -> None:
        self._services.discovery.seed(self._settings.environment, ignored=_EMBEDDING_PROVIDER)

    def _provide_chosen(self, name: str, registered: Provider | None) -> str:
        """It fails rather than answer with another model than the one that was named."""
        _install(CHAT_PACKAGES, "requirements.txt")
        file = locate(name, self._hub)
        # A model that reasons needs the room.
        config = self._start("server", "trial-model.log", file, "--max-tokens=4096")
        self.seed_catalogue()  # now, as it does nothing once there is a provider
        title = model_name(file)
        self._register_chat(registered, config, title.lower(), title, "A local model.")
        return f"The model is {title.lower()}, running on this machine."

    def _register_chat(
        self, registered: Provider | None, config: Json, key: str, name: str, description: str
    ) -> None:
        if registered:
            if known := self._entry(registered, key):
                self._editor.update_provider(registered.id, config=config)
                if known.name == "SmolLM2 135M":  # what 0.2.0 ran under this key
                    self._editor.update_entry(registered.id, known.id, name=name)
                return
            self._editor.delete_provider(registered.id)  # it ran another model last time
        entry = {"key": key, "name": name, "type": "nlp", "is_default": True}
        entry["config"] = _MODEL_CONFIG | {"description": description}
        self._editor.add_provider([entry], kind="custom", name=_CHAT_PROVIDER, config=config)

    def _entry(self, provider: Provider, key: str) -> Entry | None:
        return self._db.one(Entry.select().where(Entry.provider == provider.id, Entry.key == key))

    def _start(self, module: str, log_name: str, file: Path, *more: Path | str) -> Json:
        """Start a model's server, and return the config of its provider."""
        log = self._settings.data_dir / log_name
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        command = [sys.executable, "-m", f"commands.trial.{module}", *map(str, (port, file, *more))]
        with log.open("w") as output:
            process = subprocess.Popen(command, cwd=_HERE.parents[1], stdout=output, stderr=output)
        url = f"http://127.0.0.1:{port}/v1"
        target = Target(VENDORS["custom"], VENDORS["custom"].dialect, url, total_timeout=2)
        deadline = time.monotonic() + _START_SECONDS
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(UpstreamError):
                self._services.client.list_models(target)
                return {"baseURL": url, "timeout": 120_000}
            time.sleep(0.1)
        process.kill()
        raise CannotStart(f"{file} could not be loaded. See {log}.")


def download(hub: Hub) -> list[Path]:
    """MiniLM's files. They are fetched once, so stored vectors stay comparable with new ones."""
    earlier = hub.folder / f"models--{_MINILM.replace('/', '--')}"  # where 0.2.0 kept them
    return [
        next(earlier.glob(f"snapshots/*/{name}"), None) or hub.fetch(_MINILM, name)
        for name in _MINILM_FILES
    ]


def _install(packages: tuple[str, ...], requirements: str) -> None:
    if all(map(find_spec, packages)):
        return
    print(f"Installing {', '.join(packages)}…", flush=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "-r", str(_HERE / requirements)], check=False)
    importlib.invalidate_caches()
    if missing := [name for name in packages if not find_spec(name)]:
        raise CannotStart(f"A local model needs {', '.join(missing)}, which pip could not install.")
