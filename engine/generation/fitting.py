"""Cuts stored history to a model's window, oldest turns first."""

import re

from msgspec.structs import replace

from core import tokens
from core.messages import Media
from core.pacing import paced
from core.request import ANTHROPIC, ChatRequest
from engine.catalogue.routes import Route

# Our count is an estimate, and code or numbers take more tokens than prose.
_SAFETY = 0.75
_USUAL_REPLY_TOKENS = 4096
_USUAL_WINDOW_TOKENS = 128_000


def prompt_budget(route: Route, max_tokens: int | None = None) -> int | None:
    """How many estimated tokens a prompt may have, leaving space for the reply."""
    window = route.settings.context
    if window is None:
        return None
    reply = max_tokens or min(route.settings.max_tokens or _USUAL_REPLY_TOKENS, window // 4)
    return int((window - min(reply, window // 2)) * _SAFETY)


def longest_prompt(request: ChatRequest, route: Route) -> int:
    """In estimated tokens. A document or a sound may fill the window, whatever its size."""
    parts = (part for message in paced(request.messages) for part in message.parts)
    if any(isinstance(part, Media) and part.kind != "image" for part in parts):
        return route.settings.context or _USUAL_WINDOW_TOKENS
    return tokens.in_request(request)


def longest_reply(request: ChatRequest, route: Route) -> int:
    """In tokens, at most."""
    window = min(route.settings.context or _USUAL_WINDOW_TOKENS, _USUAL_WINDOW_TOKENS)
    is_sent = route.target.dialect == ANTHROPIC  # the other dialects do not send the entry's limit
    limit = request.max_tokens or (is_sent and route.settings.max_tokens) or window
    # Anthropic's limit includes thinking, so we may raise it by the thinking budget.
    return limit + (request.thinking.tokens if request.thinking and request.thinking.on else 0)


def fitted(request: ChatRequest, route: Route) -> ChatRequest:
    budget = prompt_budget(route, request.max_tokens) if request.history else None
    if budget is None or route.settings.context is None:
        return request
    request = _cut(request, budget)
    # A reply that asks for most of the window gets what the prompt leaves.
    left = route.settings.context - int(tokens.in_request(request) / _SAFETY)
    return replace(request, max_tokens=left) if 0 < left < (request.max_tokens or 0) else request


def shortened(request: ChatRequest, error_message: str) -> ChatRequest | None:
    """For a vendor that still found it too long. None if there is nothing left to cut."""
    # Most such errors name the size and the limit.
    sizes = sorted({int(number) for number in re.findall(r"\b\d{3,9}\b", error_message)})[-2:]
    share = min(0.5, _SAFETY * sizes[0] / sizes[1]) if len(sizes) == 2 else 0.5
    shorter = _cut(request, int(tokens.in_request(request) * share))
    return shorter if len(shorter.messages) < len(request.messages) else None


def _cut(request: ChatRequest, budget: int) -> ChatRequest:
    start, end = request.history or (0, 0)
    messages, excess = request.messages, tokens.in_request(request) - budget
    first_kept, freed = start, 0
    for position in paced(range(start, end)):
        if excess <= 0:
            break
        freed += tokens.in_messages(messages[position : position + 1])
        # Cut only before a user's message, so that a tool call keeps its result.
        if position + 1 < len(messages) and messages[position + 1].role == "user":
            first_kept, excess, freed = position + 1, excess - freed, 0
    kept = messages[:start] + messages[first_kept:]
    return replace(request, messages=kept, history=(start, end - (first_kept - start)))
