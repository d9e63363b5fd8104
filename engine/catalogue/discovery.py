"""Lists a vendor's models, and seeds an empty catalogue from the keys in the environment."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import gevent

from core.errors import Conflict
from core.logs import log
from engine.catalogue.editor import CatalogueEditor
from providers.client import Client
from providers.failures import UpstreamError
from providers.target import Target
from providers.vendors import VENDORS, Vendor

_LISTING_SECONDS = 5
# Vendors' lists do not give a model's type, so it is guessed from the name.
_TYPE_BY_NAME = {
    "rerank": r"rerank",
    "embedding": r"embed|\bbge-",
    "image": r"dall-e|gpt-image|imagen|cogview|-image$",
    "audio": r"whisper|tts|transcribe|speech|voxtral",
}


@dataclass(frozen=True)
class DiscoveredModel:
    key: str
    type: str


def discover(client: Client, target: Target) -> list[DiscoveredModel]:
    names = dict.fromkeys(name.strip() for name in client.list_models(target))
    return [DiscoveredModel(name, _type_of(name)) for name in names if 0 < len(name) <= 255]


def vendors_with_keys(environment: Mapping[str, str]) -> list[Vendor]:
    return [
        v for v in VENDORS.values() if v.env_prefix and f"{v.env_prefix}_API_KEY" in environment
    ]


def seed(editor: CatalogueEditor, client: Client, environment: Mapping[str, str]) -> None:
    targets = [_target(vendor, environment) for vendor in vendors_with_keys(environment)]
    listings = [gevent.spawn(_listing, client, target) for target in targets]
    for position, (target, listing) in enumerate(zip(targets, listings, strict=True)):
        models: list[DiscoveredModel] = listing.get()
        chat_models = [model.key for model in models if model.type == "nlp"]
        usual = target.vendor.default_model
        default = usual if usual in chat_models else next(iter(chat_models), None)
        entries = [
            {
                "key": m.key,
                "name": m.key,
                "type": m.type,
                "is_default": not position and m.key == default,
            }
            for m in models
        ]
        config = {"baseURL": target.base_url, "apiKey": target.api_key}
        with suppress(Conflict):  # another worker was first
            editor.add_provider(
                entries, kind=target.vendor.kind, name=target.vendor.kind, config=config
            )


def _target(vendor: Vendor, environment: Mapping[str, str]) -> Target:
    base_url = environment.get(f"{vendor.env_prefix}_BASE_URL", vendor.base_url).rstrip("/")
    key = environment[f"{vendor.env_prefix}_API_KEY"]
    return Target(vendor, vendor.dialect, base_url, key, _LISTING_SECONDS)


def _listing(client: Client, target: Target) -> list[DiscoveredModel]:
    try:
        return discover(client, target)
    except UpstreamError as error:
        log.warning("models could not be listed", vendor=target.vendor.kind, reason=error.message)
        return [DiscoveredModel(str(target.vendor.default_model), "nlp")]


def _type_of(name: str) -> str:
    types = (kind for kind, pattern in _TYPE_BY_NAME.items() if re.search(pattern, name, re.I))
    return next(types, "nlp")
