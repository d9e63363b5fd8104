"""Reads a reply or a refusal of Gemini's generateContent."""

import re
from collections.abc import Iterator

from core.events import FinishReason, NativeOutput, ReasoningDelta, Signed, TextDelta, Usage
from core.json import Json, drop_none, other_fields
from core.messages import Native
from core.request import GEMINI
from providers.billing import WEB_SEARCHES
from providers.catalogue.facts import Facts
from providers.dialects.base import Events, Reader, as_text, token_count, units
from providers.dialects.refusals import Refusal
from providers.target import Target

_BLOCKED = re.compile(r"SAFETY|RECITATION|BLOCKLIST|PROHIBITED|SPII|MODEL_ARMOR")
_BROKEN = re.compile(r"MALFORMED|UNEXPECTED_TOOL_CALL|MISSING_THOUGHT_SIGNATURE")
_KNOWN = ("candidates", "usageMetadata", "modelVersion", "responseId")
_KNOWN_IN_CANDIDATE = frozenset(("content", "index", "finishReason"))
_COUNTED = (
    *("promptTokenCount", "cachedContentTokenCount", "candidatesTokenCount"),
    *("thoughtsTokenCount", "totalTokenCount"),
)
_PIECEMEAL = ("citationMetadata", "logprobsResult")  # each chunk lists only its own


class GeminiReader(Reader):
    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self._latest: Json = {}
        self._candidates: dict[int, Json] = {}  # by choice: grounding, ratings and the like
        self._queries: set[tuple[int, str]] = set()

    def read_event(self, payload: Json) -> Events:
        if payload.get("error"):
            raise self.failure(payload["error"])
        self._latest |= payload
        if usage := payload.get("usageMetadata"):
            if "promptTokenCount" in usage:
                yield usage_of(usage)
            tier = usage.get("trafficType") or usage.get("serviceTier")
            yield from self.served(service_tier=tier)
        if (payload.get("promptFeedback") or {}).get("blockReason"):
            yield from self._stop("content_filter", 0)
        for candidate in payload.get("candidates") or ():
            choice = int(candidate.get("index") or 0)
            if grounding := candidate.get("groundingMetadata"):
                yield from self._grounded(grounding, choice)
            for part in (candidate.get("content") or {}).get("parts") or ():
                yield from self._part(part, choice)
            if not _KNOWN_IN_CANDIDATE.issuperset(candidate):
                _gather(self._candidates.setdefault(choice, {}), candidate)
            if reason := candidate.get("finishReason"):
                yield from self._finish(reason, choice)

    def _grounded(self, grounding: Json, choice: int) -> Events:
        """Google charges for each distinct query."""
        for kind in ("webSearchQueries", "imageSearchQueries"):
            self._queries |= {(choice, f"{kind} {q}") for q in grounding.get(kind) or () if q}
        return self.ran({WEB_SEARCHES: len(self._queries)})

    def _part(self, part: Json, choice: int) -> Events:
        signature = self.signature(value) if (value := part.get("thoughtSignature")) else None
        if call := part.get("functionCall"):
            start = self.start_call(call.get("id"), call.get("name"), signature, choice)
            yield start
            yield from self.arguments(start.index, call.get("args") or {}, choice)
        elif part.keys() - {"text", "thought", "thoughtSignature"} and "text" not in part:
            yield NativeOutput(Native(GEMINI, part), choice)
        else:
            if text := as_text(part.get("text")):
                yield (ReasoningDelta if part.get("thought") else TextDelta)(text, choice)
            if signature:
                yield Signed(signature, "reasoning" if part.get("thought") else "text", choice)

    def _finish(self, reason: str, choice: int) -> Events:
        if _BROKEN.search(reason):
            raise self.failure(f"The model ended with {reason}.")
        if reason not in ("STOP", "MAX_TOKENS"):
            self._candidates.setdefault(choice, {})["finishReason"] = reason
        if _BLOCKED.search(reason):
            return self._stop("content_filter", choice)
        return self._stop("length" if reason in ("MAX_TOKENS", "CONTINUATION") else "stop", choice)

    def _stop(self, reason: FinishReason, choice: int) -> Events:
        fields = other_fields(self._latest, _KNOWN) | drop_none(
            candidate=self._candidates.get(choice) or None,
            usageMetadata=other_fields(self._latest.get("usageMetadata") or {}, _COUNTED) or None,
        )
        return self.stop(reason, choice, fields=fields)


class GeminiRefusal(Refusal):
    def about_thinking(self) -> Iterator[Facts]:
        if re.search("level|budget", self.said):
            yield Facts(thinking_style="budget" if "level" in self.said else "effort")
        yield from super().about_thinking()


def _gather(fields: Json, candidate: Json) -> None:
    for name, value in other_fields(candidate, _KNOWN_IN_CANDIDATE).items():
        if name not in fields or not isinstance(value, dict):
            fields[name] = value
            continue
        for key, inner in value.items():
            if name in _PIECEMEAL and isinstance(inner, list):
                fields[name].setdefault(key, []).extend(inner)
            else:
                fields[name][key] = inner


def usage_of(usage: Json) -> Usage:
    thoughts = token_count(usage, "thoughtsTokenCount")
    return Usage(
        token_count(usage, "promptTokenCount") + token_count(usage, "toolUsePromptTokenCount"),
        token_count(usage, "candidatesTokenCount") + thoughts,
        token_count(usage, "cachedContentTokenCount"),
        reasoning=thoughts,
        units=units(
            **_by_modality(usage.get("promptTokensDetails"), "input_{}_tokens"),
            **_by_modality(usage.get("cacheTokensDetails"), "cache_{}_read_tokens"),
            **_by_modality(usage.get("candidatesTokensDetails"), "output_{}_tokens"),
        ),
    )


def _by_modality(details: list[Json] | None, name: str) -> dict[str, int]:
    media = (d for d in details or () if d.get("modality") in ("IMAGE", "AUDIO", "VIDEO"))
    return {name.format(d["modality"].lower()): token_count(d, "tokenCount") for d in media}
