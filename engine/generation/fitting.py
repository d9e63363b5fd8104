"""Cuts stored history to a model's window, oldest turns first and many at a time."""

import re
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from core import tokens
from core.messages import Media, Message, Part, Text, ToolResult
from core.pacing import paced
from core.request import ChatRequest
from engine.catalogue.routes import Route

MIN_RESULT_TOKENS = 250
# Our count is an estimate, and code or numbers take more tokens than prose.
_SAFETY = 0.75
_USUAL_REPLY_TOKENS = 4096
_STEP = 0.6  # of the room for history
_USUAL_WINDOW_TOKENS = 128_000


def prompt_budget(route: Route, max_tokens: int | None = None) -> int | None:
    """How many estimated tokens a prompt may have, leaving space for the reply."""
    window = route.context
    if window is None:
        return None
    reply = max_tokens or min(route.settings.max_tokens or _USUAL_REPLY_TOKENS, window // 4)
    return int((window - min(reply, window // 2)) * _SAFETY)


def longest_prompt(request: ChatRequest, route: Route) -> int:
    """In estimated tokens. A document that we have not read, or a sound, may fill the window."""
    parts = (part for message in paced(request.messages) for part in message.parts)
    others = [part for part in parts if isinstance(part, Media) and part.kind != "image"]
    if not all(media.stored and media.stored.file_id for media in others):
        return route.context or _USUAL_WINDOW_TOKENS
    pages = sum(media.stored.pages or 0 for media in others if media.stored)  # as images too
    return tokens.in_request(request) + pages * tokens.PER_MEDIA


def longest_reply(request: ChatRequest, route: Route) -> int:
    """In tokens, at most."""
    window = min(route.context or _USUAL_WINDOW_TOKENS, _USUAL_WINDOW_TOKENS)
    most = None if request.verbatim else route.facts.max_tokens
    limit = min(filter(None, (request.max_tokens, most)), default=window)
    # Anthropic's limit includes thinking, so we may raise it by the thinking budget.
    return limit + (request.thinking.tokens if request.thinking and request.thinking.on else 0)


def fitted(request: ChatRequest, route: Route) -> ChatRequest:
    budget = prompt_budget(route, request.max_tokens) if request.history else None
    if budget is None or route.context is None:
        return request
    request = _cut(request, budget)
    # A reply that asks for most of the window gets what the prompt leaves.
    left = route.context - int(tokens.in_request(request) / _SAFETY)
    asked = request.max_tokens or route.settings.max_tokens or 0
    return replace(request, max_tokens=left) if 0 < left < asked else request


def shortened(request: ChatRequest, error_message: str) -> ChatRequest | None:
    """For a vendor that still found it too long. None if there is nothing left to cut."""
    # Most such errors name the size and the limit.
    sizes = sorted({int(number) for number in re.findall(r"\b\d{3,9}\b", error_message)})[-2:]
    share = min(0.5, _SAFETY * sizes[0] / sizes[1]) if len(sizes) == 2 else 0.5
    budget = int(tokens.in_request(request) * share)
    shorter = _with_shorter_results(_cut(request, budget), budget)
    return shorter if shorter.messages != request.messages else None


def truncated_result(whole: str, limit: int) -> str:
    """A tool's output within so many tokens, with a note if it was cut."""
    text = tokens.clipped(whole, limit)
    note = f"\n[Truncated: the result was cut from {len(whole):,} to {len(text):,} characters.]"
    return text + note if len(text) < len(whole) else text


def _with_shorter_results(request: ChatRequest, budget: int) -> ChatRequest:
    """Only those of the tools that we ran. A client's are its own to shorten."""
    results = [r for m in paced(request.messages) if m.has_steps for r in m.tool_results]
    if not results or (excess := tokens.in_request(request) - budget) <= 0:
        return request
    each = max(MIN_RESULT_TOKENS, (tokens.in_parts(results) - excess) // len(results))

    def shorter(part: Part) -> Part:
        if not isinstance(part, ToolResult):
            return part
        return replace(part, content=(Text(truncated_result(part.text, each)), *part.media))

    messages = (
        replace(message, parts=tuple(map(shorter, message.parts))) if message.has_steps else message
        for message in paced(request.messages)
    )
    return replace(request, messages=tuple(messages))


def _cut(request: ChatRequest, budget: int) -> ChatRequest:
    start, end = request.history or (0, 0)
    messages, excess = request.messages, tokens.in_request(request) - budget
    if excess <= 0:
        return request
    # By whole steps, counted from the conversation's start. The cut then stays where it is for
    # many turns, each of which begins with the one before, as a vendor's cache needs.
    room = budget - tokens.in_request(replace(request, messages=messages[:start]))
    step = max(1, int(room * _STEP))
    first_kept, freed = start, 0
    for position, before in _cuts(messages, start, end):
        if freed >= excess and before // step > freed // step:
            break
        first_kept, freed = position, before
    lead = (*messages[:start], *(m for m in paced(messages[start:first_kept]) if m.is_standing))
    kept, history = lead + messages[first_kept:], (len(lead), len(lead) + end - first_kept)
    is_abridged = request.is_abridged or first_kept > start
    return replace(request, messages=kept, history=history, is_abridged=is_abridged)


def _cuts(messages: Sequence[Message], start: int, end: int) -> Iterator[tuple[int, int]]:
    """Where history may begin, and the tokens before that. A tool call keeps its result."""
    freed = 0
    for position in paced(range(start + 1, min(end + 1, len(messages)))):
        if not messages[position - 1].is_standing:
            freed += tokens.in_messages(messages[position - 1 : position])
        if messages[position].role == "user":
            yield position, freed
