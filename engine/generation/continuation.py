"""Has a model continue a reply that broke off.

Text is continued only from a prefix. A model that is asked for the rest may stop early or drift
off in words that no check can tell from a good ending.
"""

import dataclasses
from collections.abc import Iterator
from enum import Enum, auto
from functools import partial

from msgspec.structs import replace

from core import tokens
from core.events import (
    CallFact,
    Event,
    ProviderEvent,
    ReasoningDelta,
    Signed,
    Stop,
    TextDelta,
    ToolStart,
)
from core.files import citations_in
from core.messages import STEP_BREAK, Message, Reasoning, Signature, Text
from core.reply import Reply
from core.request import ChatRequest, Thinking
from engine.catalogue.routes import Route
from engine.generation.attempts import Attempts
from engine.generation.joining import BadJoin, GuessJoiner, Joiner, PrefixJoiner
from providers.dialects import DIALECTS

_MIN_TOKENS = 16


class Method(Enum):
    PREFIX = auto()
    PREFIX_WITHOUT_THINKING = auto()  # some servers refuse a prefix while thinking is on
    WORDLESS = auto()  # the same request, as the reply has no words yet
    AGAIN = auto()  # the same request, of whose reply only what is missing is taken


PREFIXES = (Method.PREFIX, Method.PREFIX_WITHOUT_THINKING)


def methods(request: ChatRequest, reply: Reply, route: Route) -> list[Method]:
    """The ways in which this entry could finish the reply, the best first. There may be none."""
    if _can_repeat(request, reply):
        return [Method.AGAIN]
    if not _can_continue(request, reply):
        return []
    so_far, takes_prefix = reply.message, _takes_prefix(reply, route)
    if not so_far.text.strip():
        return [Method.WORDLESS]
    if takes_prefix is False:
        return []
    prefixed = PREFIXES[::-1] if so_far.reasoning or request.thinking else PREFIXES
    return list(prefixed if takes_prefix else prefixed[:1])


def attempt(
    attempts: Attempts, route: Route, request: ChatRequest, reply: Reply, method: Method
) -> Iterator[Event]:
    """One attempt at the rest. Nothing of it is yielded unless it joins the text so far."""
    so_far = reply.message
    text = so_far.text
    if method is Method.AGAIN:
        return attempts.make(route, request, len(text), partial(_missing, so_far=so_far))
    joiner = Joiner(text)
    if method in PREFIXES:
        dialect, is_a_guess = DIALECTS[route.target.dialect], _takes_prefix(reply, route) is None
        target = dialect.for_prefix(route.target, _software(reply, route), is_a_guess)
        route = dataclasses.replace(route, target=target)
        question = request.messages[-1].text if request.messages else ""
        kind = GuessJoiner if is_a_guess else PrefixJoiner
        joiner = kind(text, question, dialect.trims_white_space)
        request = _with_prefix(request, text, method)
    return attempts.make(route, request, len(text), partial(_joined, so_far=so_far, text=joiner))


def _can_continue(request: ChatRequest, reply: Reply) -> bool:
    assert reply.routed
    parts = reply.message.parts
    if not parts and request.n == 1:
        return True
    if request.verbatim or request.n > 1 or request.output:
        return False
    if not all(isinstance(part, Text | Reasoning) or citations_in(part) for part in parts):
        return False
    is_signing = DIALECTS[reply.routed.dialect].signs_reasoning
    return not (isinstance(parts[-1], Reasoning) and is_signing and not parts[-1].signature)


def _can_repeat(request: ChatRequest, reply: Reply) -> bool:
    """Whether a step of a run with remote tools broke off where no text has to be joined."""
    is_between_texts = reply.choices[0].is_calling or not reply.message.text
    is_plain = all(isinstance(part, Text | Reasoning) for part in reply.message.parts)
    return request.tool_use is not None and is_between_texts and is_plain


def _takes_prefix(reply: Reply, route: Route) -> bool | None:
    return route.target.takes_prefix(_software(reply, route))


def _software(reply: Reply, route: Route) -> str | None:
    tried = (earlier.route for earlier in reply.attempts)
    return next((t.software for t in tried if t.entry_id == route.entry.id and t.software), None)


def _with_prefix(request: ChatRequest, text: str, method: Method) -> ChatRequest:
    if limit := request.max_tokens:
        left = max(limit - tokens.in_text(text), min(limit, _MIN_TOKENS))
        request = replace(request, max_tokens=left)
    if method is Method.PREFIX_WITHOUT_THINKING:
        request = replace(request, thinking=Thinking(on=False))
    return replace(request, messages=(*request.messages, Message.of("assistant", text)))


def _missing(events: Iterator[ProviderEvent], so_far: Message) -> Iterator[ProviderEvent]:
    """A repeated step's tool calls. Its text is kept only if there was none, or it calls none."""
    thoughts = [part for part in so_far.parts if isinstance(part, Reasoning)]
    has_thought = bool(so_far.text or (thoughts and thoughts[-1].signature))
    is_mid_thought, text = bool(thoughts) and not has_thought, list[str]()
    for event in events:
        if isinstance(event, CallFact):
            yield event
            continue
        if is_mid_thought:  # the new signature would not fit the old words, so they end here
            is_mid_thought = False
            yield Signed(Signature("", "", form="plain"))
        if isinstance(event, TextDelta) and so_far.text:
            text.append(event.text)
        elif not (has_thought and isinstance(event, ReasoningDelta | Signed)):
            if isinstance(event, ToolStart):
                text.clear()
            elif isinstance(event, Stop) and (said := "".join(text)):
                is_same = said.startswith(so_far.text)
                yield TextDelta(said.removeprefix(so_far.text) if is_same else STEP_BREAK + said)
            yield event


def _joined(
    events: Iterator[ProviderEvent], so_far: Message, text: Joiner
) -> Iterator[ProviderEvent]:
    """A continuing attempt's events, without what is already in the log."""
    thought, has_text, has_thought = Joiner(so_far.reasoning), bool(so_far.text), False
    for event in events:
        if isinstance(event, CallFact):
            yield event
        elif isinstance(event, ReasoningDelta):
            has_thought = True
            # Once the text has begun, new reasoning cannot be put before it.
            if not has_text and (piece := thought.feed(event.text)):
                yield ReasoningDelta(piece)
        elif not (isinstance(event, Signed) and so_far.parts):
            if piece := thought.flush():
                yield ReasoningDelta(piece)
            if isinstance(event, TextDelta):
                has_thought = False
                if piece := text.feed(event.text):
                    yield replace(event, text=piece)
                continue
            if has_text and has_thought and isinstance(event, Stop):
                raise BadJoin  # some servers take all that follows a prefix for reasoning
            if piece := text.flush():
                yield TextDelta(piece)
            yield event
