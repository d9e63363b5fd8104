"""Finds out whether a provider works, and if not, why."""

import time
from dataclasses import dataclass, replace

from core.messages import Message
from core.request import ChatRequest
from engine.catalogue.discovery import modest_chat_model, servable
from engine.catalogue.routes import Route, secrets_of, target_of
from models.catalogue import Entry, Provider
from providers.client import Client
from providers.failures import Fault, UpstreamError
from providers.target import Target
from providers.translate import translate
from storage.database import Database
from storage.encryption import Vault

_PING = ChatRequest((Message.of("user", "Say OK."),), max_tokens=16)
_PROBE_SECONDS = 60
_ACCEPTS = "The provider answers, and accepts the key."
_UNCHECKED = "The provider answers, but it lists its models to anyone, so the key is not checked."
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
    if (provider.encrypted_key and target.api_key is None) or not secrets_of(provider, vault):
        message = "The stored key was encrypted under another REJOINDER_SECRET_KEY. Give it again."
        return Finding(False, message, "key_unreadable")
    chat = Entry.ordered().where(Entry.provider == provider.id, Entry.type == "nlp", Entry.enabled)
    entry, keys = db.one(chat.order_by(Entry.is_default.desc(), Entry.id)), target.secrets.api_keys
    for number, key in enumerate(keys or [target.api_key], 1):
        try:
            message = _check(client, replace(target, api_key=key), entry)
        except UpstreamError as error:
            which = f"Key {number} of {len(keys)}: " if keys[1:] else ""
            message = f"{which}{_ADVICE.get(error.fault, '')} {error.message}".strip()
            return Finding(False, message, error.fault.value, _since(began))
    return Finding(True, message, latency_ms=_since(began))


def _check(client: Client, target: Target, entry: Entry | None) -> str:
    """The model list costs nothing. If it proves nothing, the model is asked for a few tokens."""
    target = replace(target, total_timeout=min(target.total_timeout, _PROBE_SECONDS))
    if path := target.vendor.key_path:
        with client.open(target, path, {}):
            return _ACCEPTS
    try:
        listed = client.list_models(target)
    except UpstreamError as error:
        # At a cloud, the right to call a model does not bring the right to list them.
        is_inconclusive = target.vendor.cloud or error.fault in (Fault.NO_MODEL, Fault.BROKEN)
        if entry is None or not is_inconclusive:
            raise
        _ping(client, Route.to(entry, target).target)
        return _ACCEPTS
    if not (target.api_key or target.secrets.credentials):
        return "The provider answers."
    if target.secrets.credentials or not _lists_to_anyone(client, target):
        return _ACCEPTS
    name = modest_chat_model(target.vendor, servable(target.vendor, listed))
    if not (entry or name):
        return f"{_UNCHECKED} It has no chat model to try."
    try:
        _ping(client, Route.to(entry, target).target if entry else replace(target, model=str(name)))
    except UpstreamError as error:
        if error.fault in (Fault.AUTH, Fault.UNPAID):
            raise
        return f"{_UNCHECKED} {error.message}"
    return _ACCEPTS


def _lists_to_anyone(client: Client, target: Target) -> bool:
    try:
        client.list_models(replace(target, api_key=None))
    except UpstreamError as error:
        return error.fault.is_transient  # which leaves it open
    return True


def _ping(client: Client, target: Target) -> None:
    list(client.generate(translate(_PING, target, stream=False)))


def _since(began: float) -> int:
    return round((time.monotonic() - began) * 1000)
