"""Keeps tools' results within what a model can read and the database can store."""

from collections.abc import Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from core import tokens
from core.messages import Media, Message, Part, Text, ToolResult
from core.request import ChatRequest
from engine.catalogue.routes import LogicalModel
from engine.generation.fitting import MIN_RESULT_TOKENS, prompt_budget, truncated_result

_MAX_TOKENS = 25_000  # of one result
# A run's results are stored in one message, which must fit in MySQL's usual packet of 16 MB.
_TOKENS_IN_ALL, _MEDIA_CHARACTERS_IN_ALL = 400_000, 6 * 2**20
_MAX_MEDIA = 8
_DROPPED = (Text("[This earlier result was left out, to fit the model's window.]"),)


@dataclass
class Room:
    """What one step's results may take: each its share of tokens, and together the media."""

    tokens_each: int
    media_characters: int

    @classmethod
    def for_step(
        cls, calls: int, earlier: Sequence[ToolResult], model: LogicalModel, request: ChatRequest
    ) -> "Room":
        left = _TOKENS_IN_ALL - tokens.in_parts(earlier)
        left = min(left, (_budget(model, request) or 2 * left) // 2)
        media = sum(len(part.data or "") for result in earlier for part in result.media)
        each = max(MIN_RESULT_TOKENS, min(_MAX_TOKENS, left // calls))
        return cls(each, _MEDIA_CHARACTERS_IN_ALL - media)

    def fit(self, content: Sequence[Text | Media]) -> tuple[Text | Media, ...]:
        whole = "\n".join(part.text for part in content if isinstance(part, Text))
        text = truncated_result(whole, self.tokens_each)
        media = [part for part in content if isinstance(part, Media)]
        kept = [part for part in media[:_MAX_MEDIA] if self._takes(part)]
        if len(kept) < len(media):
            text += f"\n[Attachments left out, as too large or too many: {len(media) - len(kept)}.]"
        return (
            Text(text or ("See the attachment." if kept else "The tool gave no output.")),
            *kept,
        )

    def _takes(self, media: Media) -> bool:
        if fits := len(media.data or "") <= self.media_characters:
            self.media_characters -= len(media.data or "")
        return fits


def within_window(steps: Message, model: LogicalModel, request: ChatRequest) -> Message:
    """A run's steps so far. If they would not fit even with no history, the oldest results go."""
    start, end = request.history or (0, 0)
    fixed = replace(request, messages=(*request.messages[:start], *request.messages[end:], steps))
    if (budget := _budget(model, request)) is None:
        return steps
    excess, parts = tokens.in_request(fixed) - budget, list[Part](steps.parts)
    for at, part in enumerate(parts[: len(parts) - len(steps.steps()[-1].parts)]):
        if excess > 0 and isinstance(part, ToolResult):
            excess -= tokens.in_parts(part.content) - tokens.in_parts(_DROPPED)
            parts[at] = replace(part, content=_DROPPED)
    return replace(steps, parts=tuple(parts))


def _budget(model: LogicalModel, request: ChatRequest) -> int | None:
    budgets = (prompt_budget(route, request.max_tokens) for route in model.routes)
    return min(filter(None, budgets), default=None)
