"""Has a model continue a reply that broke off, without restarting or repeating it."""

from collections.abc import Iterator

from msgspec.structs import replace

from core import tokens
from core.events import Accepted, ProviderEvent, ReasoningDelta, Signed, TextDelta, Usage
from core.messages import Message, Reasoning, Text
from core.request import ChatRequest, Thinking
from providers.dialects import DIALECTS
from providers.failures import Fault, UpstreamError

# Repeating a few words shows exactly where the two pieces meet, white space included.
_ASK_FOR_THE_REST = (
    "Your reply was cut off. Continue it now: repeat its last few words exactly, then go on from"
    " there. Do not start again, and do not mention the interruption."
)
_MIN_TOKENS = 16
_WORD_OVERLAP = 4
_ANY_OVERLAP = 8
_RESTART = 20  # this many characters in common with the opening mean a restart


def can_continue(request: ChatRequest, partial: Message, dialect: str) -> bool:
    """Whether a second call can finish what the first began."""
    if not partial.parts and request.n == 1:
        return True
    if request.verbatim or request.n > 1 or request.output:
        return False
    if not all(isinstance(part, Text | Reasoning) for part in partial.parts):
        return False
    last = partial.parts[-1]
    return not (
        isinstance(last, Reasoning) and DIALECTS[dialect].signs_reasoning and not last.signature
    )


def continued(request: ChatRequest, partial: Message, prefill: bool) -> ChatRequest:
    """The request for the rest. If only reasoning was shown, that is the same request."""
    if not partial.text:
        return request
    more = [Message.of("assistant", partial.text)]
    if not prefill:
        more.append(Message.of("user", _ASK_FOR_THE_REST))
    limit = request.max_tokens
    return replace(
        request,
        messages=(*request.messages, *more),
        max_tokens=limit and max(limit - tokens.in_text(partial.text), min(limit, _MIN_TOKENS)),
        thinking=request.thinking and Thinking(on=False),
    )


class Joiner:
    """Joins new text to the previous text, dropping what the model repeats."""

    def __init__(
        self, previous: str, prefill: bool = False, trimmed: bool = False, strict: bool = False
    ) -> None:
        self._previous = previous
        self._prefill = prefill
        self._trimmed = prefill and trimmed  # the model saw it without its closing white space
        self._strict = strict  # a restart is a failure
        self._held = ""
        self._at = (
            0 if previous else -1
        )  # the held text's offset in the previous text, or -1 if it is new

    def feed(self, text: str) -> str:
        """Text is held for as long as it could still be a repetition."""
        if self._at < 0:
            return text
        self._held += text
        self._at = self._previous.find(self._held, self._at)
        return self.flush() if self._at < 0 or (self._prefill and self._at > 0) else ""

    def flush(self) -> str:
        held, self._held, self._at = self._held, "", -1
        return held[self._repeated(held) :]

    def _repeated(self, new: str) -> int:
        previous, trimmed = self._previous, self._previous.rstrip()
        if new.startswith(previous):
            return len(previous)
        if len(new) >= _ANY_OVERLAP and previous.startswith(new):
            return len(new)
        ending = previous[len(trimmed) :]
        if trimmed and new.startswith(trimmed):
            return len(trimmed) + _common(ending, new[len(trimmed) :])
        if self._prefill:
            return _common(ending, new) if self._trimmed else 0
        overlap = self._overlap(new)
        if not overlap and self._strict and _common(previous, new) >= _RESTART:
            raise UpstreamError(
                Fault.BROKEN, "The model began its reply again instead of going on."
            )
        return overlap

    def _overlap(self, new: str) -> int:
        """How much of the new text repeats the end of the previous text."""
        previous, opening = self._previous, new.lstrip(".… ")
        start = previous.find(opening[:_WORD_OVERLAP], max(0, len(previous) - len(opening)))
        while 0 <= start <= len(previous) - _WORD_OVERLAP:
            length = len(previous) - start
            begins_a_word = (
                start == 0 or not previous[start - 1].isascii() or not previous[start - 1].isalnum()
            )
            if opening.startswith(previous[start:]) and (begins_a_word or length >= _ANY_OVERLAP):
                return len(new) - len(opening) + length
            start = previous.find(opening[:_WORD_OVERLAP], start + 1)
        return 0


def _common(first: str, second: str) -> int:
    pairs = enumerate(zip(first, second, strict=False))
    return next((i for i, (a, b) in pairs if a != b), min(len(first), len(second)))


def without_repeats(
    events: Iterator[ProviderEvent], partial: Message, prefill: bool, dialect: str
) -> Iterator[ProviderEvent]:
    """A continuing call's events, without what is already in the log."""
    text, thought = (
        Joiner(partial.text, prefill, DIALECTS[dialect].trims_prefix, strict=True),
        Joiner(partial.reasoning),
    )
    for event in events:
        if isinstance(event, Usage | Accepted):
            yield event
        elif isinstance(event, ReasoningDelta):
            # Once the text has begun, new reasoning cannot be put before it.
            if not partial.text and (piece := thought.feed(event.text)):
                yield ReasoningDelta(piece)
        elif not (isinstance(event, Signed) and partial.parts):
            if piece := thought.flush():
                yield ReasoningDelta(piece)
            is_text = isinstance(event, TextDelta)
            if piece := text.feed(event.text) if isinstance(event, TextDelta) else text.flush():
                yield replace(event, text=piece) if is_text else TextDelta(piece)
            if not is_text:
                yield event
