"""Finds out whether a provider works, and if not, why."""

import time
from dataclasses import dataclass

from core.messages import Message
from core.request import ChatRequest
from engine.catalogue.routes import Route, target_of
from models.catalogue import Entry, Provider
from providers.client import Client
from providers.dialects import DIALECTS
from providers.failures import Fault, UpstreamError
from providers.target import Target
from providers.translate import translate
from storage.database import Database
from storage.encryption import Vault

_PING = ChatRequest((Message.of("user", "Say OK."),), max_tokens=16)
_ADVICE = {
    Fault.AUTH: "The provider refuses the key.",
    Fault.NO_MODEL: "Nothing answers at baseURL. Does it lack a path such as /v1?",
    Fault.UNPAID: "The account has no credit.",
    Fault.BROKEN: "Check baseURL, and that the provider is up.",
}


@dataclass(frozen=True)
class Finding:
    works: bool
    message: str
    code: str | None = None
    latency_ms: int = 0


def probe(db: Database, vault: Vault, client: Client, provider: Provider) -> Finding:
    target, began = target_of(provider, vault), time.monotonic()
    if provider.encrypted_key and target.api_key is None:
        message = "The stored key was encrypted under another REJOINDER_SECRET_KEY. Give it again."
        return Finding(False, message, "key_unreadable")
    chat = Entry.ordered().where(Entry.provider == provider.id, Entry.type == "nlp", Entry.enabled)
    try:
        _check(client, target, db.one(chat))
    except UpstreamError as error:
        message = f"{_ADVICE.get(error.fault, '')} {error.message}".strip()
        return Finding(False, message, error.fault.value, _since(began))
    return Finding(True, "The provider answers, and accepts the key.", latency_ms=_since(began))


def _check(client: Client, target: Target, entry: Entry | None) -> None:
    """The model list costs nothing. A server that has none is asked for a few tokens."""
    if path := target.vendor.key_path:
        with client.transport.open(target, path, DIALECTS[target.dialect].headers(target)):
            return
    try:
        client.list_models(target)
    except UpstreamError as error:
        if entry is None or error.fault not in (Fault.NO_MODEL, Fault.BROKEN):
            raise
        model = Route.to(entry, target).target
        list(client.generate(model, translate(_PING, model, stream=False), stream=False))


def _since(began: float) -> int:
    return round((time.monotonic() - began) * 1000)
