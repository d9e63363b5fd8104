"""Reads a vendor's list of models, in any of the shapes that vendors use, and keeps its facts."""

import re
from collections.abc import Iterator, Set
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any

import msgspec

from core.json import Json, drop_none
from core.pacing import paced
from core.request import EFFORTS
from providers.catalogue.facts import SYSTEM_ROLE, Facts, Price
from providers.catalogue.vendors import Vendor

_MAX_MODELS = 5000
_LISTS = ("data", "models", "modelSummaries", "publisherModels")
_RESOURCE = re.compile(r"^(publishers/\w+/)?models/")
_DATED = re.compile(r"(.+)-\d{8}")
_CONTEXT = (
    *("max_input_tokens", "inputTokenLimit", "context_length", "context_window"),
    *("max_context_length", "max_model_len", "loaded_context_length", "n_ctx"),
)
_MAX_TOKENS = ("max_tokens", "outputTokenLimit", "max_completion_tokens", "maxTokensMaximum")
# The words that lists have for what a model makes or does. The first that a model has decides.
_TYPES = {
    "nlp": "chat text generatecontent completion_chat chat_completion llm vlm",
    "embedding": "embedding embeddings embed embedcontent",
    "rerank": "rerank",
    "image": "image",
    "audio": """audio speech transcribe transcription transcriptions audio_speech
        audio_transcription""",
}
_TASK_FLAGS = ("completion_chat", "chat_completion")
_CACHE_RATES = ("input_cache_read", "input_cache_write", "input_cache_write_1h")
_ENDED = date(2000, 1, 1)  # for a model that has ended on no stated day
_AREAS = {"us": "us", "ca": "us", "eu": "eu"}


def read(listing: Any, vendor: Vendor, region: str, profiles: Set[str] | None) -> dict[str, Facts]:
    """By the name that calls each model. Raises `LookupError` or `TypeError` if it is no list."""
    if not isinstance(listing, list):
        # llama.cpp describes its one model twice, with some facts in each.
        lists = [listing[name] or [] for name in _LISTS if name in listing]
        listing = [*lists[0], *(item for more in lists[1:] for item in more)]
    models: dict[str, Facts] = {}
    for model in paced(listing[:_MAX_MODELS]):
        if name := _name(model, region, profiles):
            models[name] = models.get(name, Facts()).over(_facts(name, model, vendor))
    return models


def _name(model: Json, region: str, profiles: Set[str] | None) -> str | None:
    given = model.get("id") or model.get("modelId") or model.get("name")
    name = _RESOURCE.sub("", given.strip()) if isinstance(given, str) else ""
    if model.get("inferenceTypesSupported") == ["INFERENCE_PROFILE"]:
        name = _profile(name, region, profiles)
    return name if 0 < len(name) <= 255 else None


def _profile(model: str, region: str, profiles: Set[str] | None) -> str:
    """Bedrock's name for a model that it serves across regions: in the narrowest area it has."""
    if profiles is None:
        return f"{'us-gov' if '-gov-' in region else _AREAS.get(region[:2], 'global')}.{model}"
    own = sorted(name for name in profiles if name.partition(".")[2] == model)
    return min(own, key=lambda name: name.startswith("global."), default="")


def _facts(name: str, model: Json, vendor: Vendor) -> Facts:
    """A fact in a shape that we do not know is left out, and costs no other."""
    found: Json = {}
    for reader in (_type, _limits, _retirement, _inputs, _reasoning, _claude, _bedrock, _price):
        with suppress(ArithmeticError, AttributeError, LookupError, OSError, TypeError, ValueError):
            stated = drop_none(**dict(reader(model)))
            msgspec.convert(stated, Facts)
            found |= stated
    if vendor.lists_dated_names and (dated := _DATED.fullmatch(name)):
        found["aliases"] = [dated[1]]
    return msgspec.convert(found, Facts)


def _flat(model: Json) -> Json:
    groups = (model.get(name) for name in ("meta", "architecture", "converse", "top_provider"))
    flat = {k: v for group in groups if isinstance(group, dict) for k, v in group.items()}
    return flat | drop_none(**model)


def _type(model: Json) -> Iterator[tuple[str, Any]]:
    """Chat is left to the name, as lists say that of classifiers and speech models too."""
    flat, flags = _flat(model), model.get("capabilities")
    names = ("output_modalities", "outputModalities", "supportedGenerationMethods", "endpoints")
    words = [word.lower() for name in names for word in flat.get(name) or ()]
    if isinstance(flags, dict) and flags.keys() & _TASK_FLAGS:
        words += [name for name, is_set in flags.items() if is_set is True and name != "inference"]
    if model.get("type") not in (None, "model", "base", "fine-tuned"):
        words.append(model["type"])
    kind = next((kind for kind, known in _TYPES.items() if set(known.split()) & set(words)), None)
    if words and kind != "nlp":
        yield "type", kind or "other"


def _limits(model: Json) -> Iterator[tuple[str, Any]]:
    flat = _flat(model)
    for fact, names in (("context", _CONTEXT), ("max_tokens", _MAX_TOKENS)):
        counts = (flat.get(name) for name in names)
        yield fact, next((n for n in counts if type(n) is int and 1 < n < 2**31), None)


def _retirement(model: Json) -> Iterator[tuple[str, Any]]:
    when = model.get("shutdown_date") or model.get("expiration_date") or model.get("deprecation")
    when = when.get("inference") if isinstance(when, dict) else when
    if isinstance(when, int):
        yield "retires_on", datetime.fromtimestamp(when, UTC).date()
    elif when:
        yield "retires_on", date.fromisoformat(when[:10])
    if model.get("active") is False or model.get("lifecycle_status") == "deprecated":
        yield "retires_on", _ENDED


def _inputs(model: Json) -> Iterator[tuple[str, Any]]:
    flat, flags = _flat(model), model.get("capabilities")
    if inputs := flat.get("input_modalities") or flat.get("inputModalities"):
        yield "takes_images", "image" in map(str.lower, inputs)
    if features := flat.get("supported_parameters") or flat.get("supported_features"):
        yield "takes_tools", "tools" in features
        yield "reasons", "reasoning" in features
    if isinstance(flags, dict):
        yield "takes_images", flags.get("vision")
        yield "takes_tools", flags.get("function_calling")
        yield "reasons", flags.get("reasoning")
    elif flags and {"multimodal", "vision"} & set(flags):
        yield "takes_images", True


def _reasoning(model: Json) -> Iterator[tuple[str, Any]]:
    if "supportedGenerationMethods" in model:
        yield "reasons", model.get("thinking")
    if reasoning := model.get("reasoning"):
        yield "always_thinks", reasoning.get("mandatory")
        if efforts := reasoning.get("supported_efforts"):
            yield "efforts", [level for level in EFFORTS if level in efforts]


def _claude(model: Json) -> Iterator[tuple[str, Any]]:
    flags = model["capabilities"]
    styles = {name: style["supported"] for name, style in flags["thinking"]["types"].items()}
    yield "reasons", flags["thinking"]["supported"]
    yield "thinking_style", "adaptive" if styles.get("adaptive") else "budget"
    yield "takes_budget", styles.get("enabled")
    yield "always_thinks", not styles["disabled"] if "disabled" in styles else None
    yield "efforts", [e for e in EFFORTS if (flags["effort"].get(e) or {}).get("supported")]
    yield "takes_images", flags["image_input"]["supported"]


def _bedrock(model: Json) -> Iterator[tuple[str, Any]]:
    is_served = {"ON_DEMAND", "INFERENCE_PROFILE"} & set(model["inferenceTypesSupported"])
    converse, outputs = model.get("converse"), model.get("outputModalities", ())
    if not is_served or ("converse" in model and not converse and "TEXT" in outputs):
        yield "type", "other"
    if (model.get("modelLifecycle") or {}).get("status") == "LEGACY":  # closed to new users
        yield "retires_on", _ENDED
    yield "takes_cache_marks", (model.get("explicitPromptCaching") or {}).get("isSupported")
    if converse and converse.get("systemRoleSupported") is False:
        yield "refuses", [SYSTEM_ROLE]


def _price(model: Json) -> Iterator[tuple[str, Any]]:
    """Only for models that read and write text: lists count other things in units of their own."""
    rates, stated_type = model["pricing"], dict(_type(model)).get("type")
    if "prompt" in rates:  # USD for each token
        names, scale = ["prompt", "completion", *_CACHE_RATES], 1e6
    else:
        cached = "cached_input" if "cached_input" in rates else "cache_read"
        names, scale = ["input", "output", cached, "cache_write"], 1
    given, made, *cache = (
        round(float(rates[name]) * scale, 9) if name in rates else None for name in names
    )
    is_known = given is not None and 0 <= given < 1e6 and (given > 0 or scale > 1)
    if given is not None and is_known and stated_type in (None, "embedding"):
        price = Price(given, made, None, *(rate or None for rate in cache))
        yield "price", msgspec.to_builtins(price)
