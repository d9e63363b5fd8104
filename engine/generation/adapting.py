"""Finds another way to make an attempt that a vendor has refused."""

from collections.abc import Callable, Iterable, Iterator
from enum import Enum, auto
from typing import Protocol

from msgspec.structs import replace

from core.errors import Invalid
from core.messages import Message
from core.pacing import paced
from core.request import ChatRequest
from engine.catalogue.routes import Route
from engine.generation.fitting import fitted, shortened
from providers.catalogue.facts import REPEATED_ROLES, Facts
from providers.dialects.refusals import Lesson, Refusal
from providers.failures import Fault
from providers.rewrite.history import (
    without_attachments,
    without_reasoning,
    without_tool_attachments,
)
from providers.translate import translate

_MAX_LESSONS = 6


class Detail(Enum):
    """The most that a model gets of an attached document."""

    WHOLE = auto()
    TEXT = auto()
    PASSAGES = auto()


class LoadFiles(Protocol):
    def __call__(
        self, request: ChatRequest, route: Route, detail: Detail = Detail.WHOLE
    ) -> ChatRequest: ...


Reload = Callable[[Detail], ChatRequest] | None  # loads a request's files again, if it has any


class Adapter:
    """One entry's refusals of one reply. Each may change the next attempt, a few times."""

    def __init__(self) -> None:
        self._lesser = [Detail.TEXT, Detail.PASSAGES]
        self._lessons: list[tuple[Lesson, str]] = []  # each with the refusal that it came from
        self._has_shortened = False
        self._fallbacks: Iterator[ChatRequest] | None = None

    def adapted(self, route: Route) -> Route:
        return route.adapted(*(one.facts for one, _ in self._lessons)) if self._lessons else route

    def take_learned(self) -> list[Facts]:
        """Once an attempt is answered: what holds for every caller of this entry."""
        general = [lesson.facts for lesson, _ in self._lessons if lesson.holds_for_all]
        self._lessons = [(Lesson(lesson.facts, False), said) for lesson, said in self._lessons]
        return general

    def after(self, refusal: Refusal, route: Route, reload: Reload) -> ChatRequest | None:
        """The request to send next, or None if nothing would help."""
        request, fault = refusal.request, refusal.failure.fault
        if self._learns(refusal.lessons(), refusal, route):
            return request
        if less := self._with_less_file_detail(refusal, route, reload):
            return less
        if fault is Fault.TOO_LONG and not self._has_shortened:
            self._has_shortened = True
            return self._made_to_fit(refusal, route)
        if refusal.is_of_old_reasoning():
            bare = replace(request, messages=tuple(map(without_reasoning, paced(request.messages))))
            if _changes(refusal, route, bare):
                return bare
        if fault is not Fault.REJECTED:
            return None
        joined = Lesson(Facts(refuses=(REPEATED_ROLES,)), holds_for_all=False)
        if _unanswered(request) and self._learns([joined], refusal, route):
            return request
        self._fallbacks = self._fallbacks or _with_less_history(request)
        return next((less for less in self._fallbacks if _changes(refusal, route, less)), None)

    def after_continuing(
        self, refusal: Refusal, route: Route, reload: Reload
    ) -> ChatRequest | None:
        """Any other refusal is of the way to continue, and says nothing about the model."""
        if refusal.failure.fault is Fault.TOO_LONG:
            return self.after(refusal, route, reload)
        lessons = (Lesson(one.facts, False) for one in refusal.refused_fields())
        return refusal.request if self._learns(lessons, refusal, route) else None

    def _with_less_file_detail(
        self, refusal: Refusal, route: Route, reload: Reload
    ) -> ChatRequest | None:
        """It may have refused a PDF, or have a smaller window than we knew."""
        is_too_long = refusal.failure.fault is Fault.TOO_LONG
        is_rejected = refusal.failure.fault is Fault.REJECTED
        while reload and self._lesser:
            if not (is_too_long or (is_rejected and Detail.TEXT in self._lesser)):
                break
            if _changes(refusal, route, less := reload(self._lesser.pop(0))):
                window = refusal.stated_window() if is_too_long else None
                if window and route.context is None:
                    self._lessons.append((Lesson(Facts(context=window)), ""))
                return less
        return None

    def _made_to_fit(self, refusal: Refusal, route: Route) -> ChatRequest | None:
        request = refusal.request
        if not request.max_tokens and (room := refusal.room_for_reply()):
            return replace(request, max_tokens=room)  # the limit was one that we chose
        if route.context is None and (window := refusal.stated_window()):
            self._lessons.append((Lesson(Facts(context=window)), ""))
            shorter = fitted(request, route.adapted(Facts(context=window)))
            if len(shorter.messages) < len(request.messages):
                self._has_shortened = False  # our count may still be too low
                return shorter
        return shortened(request, refusal.failure.message)

    def _learns(self, lessons: Iterable[Lesson], refusal: Refusal, route: Route) -> bool:
        said = refusal.failure.message
        if self._lessons and self._lessons[-1][1] == said:  # so that guess was wrong
            self._lessons[-1] = (Lesson(self._lessons[-1][0].facts, False), "")
        if len(self._lessons) < _MAX_LESSONS:
            for lesson in lessons:
                if _changes(refusal, route.adapted(lesson.facts), refusal.request):
                    self._lessons.append((lesson, said))
                    return True
        return False


def _changes(refusal: Refusal, route: Route, request: ChatRequest) -> bool:
    try:
        other = translate(request, route.target, route.target.streams(request, refusal.stream))
    except Invalid:
        return False
    before = refusal.body, refusal.stream, refusal.target.dialect
    return (other.body, other.stream, other.target.dialect) != before


def _with_less_history(request: ChatRequest) -> Iterator[ChatRequest]:
    """A stored message that the vendor refuses must not fail every later turn. The least goes
    first: what our tools attached, the attachments of unanswered turns, those turns, all
    attachments, and then both."""
    without = tuple(map(without_tool_attachments, paced(request.messages)))
    if without != request.messages:
        request = replace(request, messages=without)
        yield request
    if not request.history:
        return
    start, end = request.history
    unanswered, stored = _unanswered(request), set(range(start, end))
    none: set[int] = set()
    for bare, gone in (unanswered, none), (none, unanswered), (stored, none), (stored, unanswered):
        messages: list[Message] = [
            without_attachments(message) if i in bare and message.role != "assistant" else message
            for i, message in enumerate(paced(request.messages))
            if i not in gone
        ]
        yield replace(request, messages=tuple(messages), history=(start, end - len(gone)))


def _unanswered(request: ChatRequest) -> set[int]:
    """The stored messages and tool results that a user's message follows before any reply."""
    start, end = request.history or (0, 0)
    found, is_followed = set(), False
    for position in paced(range(len(request.messages) - 1, start - 1, -1)):
        role = request.messages[position].role
        if is_followed and position < end and role in ("user", "tool"):
            found.add(position)
        is_followed = role == "user" or (is_followed and role != "assistant")
    return found
