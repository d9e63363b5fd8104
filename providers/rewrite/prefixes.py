"""Which servers continue a final assistant message, and how each is told to."""

import re
from dataclasses import replace

from core.json import Json
from core.request import CHAT_COMPLETIONS
from providers.target import Target

_CONTINUE = {"continue_final_message": True, "add_generation_prompt": False}
# The body fields that each needs. Without them, vLLM and SGLang begin a new message.
_SOFTWARE: dict[str, Json] = {"llama.cpp": {}, "ollama": {}, "vllm": _CONTINUE, "sglang": _CONTINUE}
_FINGERPRINT = re.compile(r"(?P<llama>b\d+-\w+$)|fp_(?P<ollama>ollama)|(?P<vllm>vllm)")


def software_of(chunk: Json) -> str | None:
    """From the first chunk of a chat completion. Unlike a header, that survives a proxy."""
    if named := _FINGERPRINT.match(str(chunk.get("system_fingerprint"))):
        return "llama.cpp" if named["llama"] else named.lastgroup
    if "prompt_token_ids" in chunk:
        return "vllm"
    return "sglang" if any("matched_stop" in c for c in chunk.get("choices") or ()) else None


def takes_prefix(target: Target, software: str | None) -> bool | None:
    """None if only trying can tell."""
    if target.facts.takes_prefix is not None:
        return target.facts.takes_prefix
    is_own_dialect = target.dialect == target.vendor.dialect
    return software in _SOFTWARE or (is_own_dialect and target.vendor.takes_prefix)


def for_prefix(target: Target, software: str | None, is_a_guess: bool) -> Target:
    """The same model, as it must be called with a prefix."""
    if target.dialect != CHAT_COMPLETIONS:
        return target
    base_url, path = target.base_url, target.vendor.prefix_path
    if path and not base_url.endswith(path):
        base_url = base_url.removesuffix("/v1") + path
    # An older vLLM leaves no mark on its chunks, and most servers ignore what they do not know.
    usual = _CONTINUE if is_a_guess and target.vendor.kind == "custom" else {}
    return replace(
        target, base_url=base_url, body_fields=_SOFTWARE.get(software or target.vendor.kind, usual)
    )
