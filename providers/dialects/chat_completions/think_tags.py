"""Moves a `<think>` block that opens the content over to reasoning."""

from core.events import ReasoningDelta, TextDelta

_OPEN, _CLOSE = "<think>", "</think>"
_MAX_LEAD = 1000  # of white space before the tag


class ThinkTags:
    """Holds back only as much text as could still turn out to be a tag."""

    def __init__(self, choice: int) -> None:
        self._choice = choice
        self._held = ""
        self._inside = False
        self._past = False

    def feed(self, text: str) -> list[TextDelta | ReasoningDelta]:
        if self._past:
            return [TextDelta(text, self._choice)]
        self._held += text
        if not self._inside:
            opening = self._held.lstrip()
            if not opening.startswith(_OPEN):
                self._past = not _OPEN.startswith(opening) or len(self._held) > _MAX_LEAD
                return self.flush() if self._past else []
            self._inside, self._held = True, opening.removeprefix(_OPEN)
        thought, closed, answer = self._held.partition(_CLOSE)
        if closed:
            self._held, self._inside, self._past = answer, False, True
            return self._reasoning(thought) + self.flush()
        start = thought.rfind("<")
        keep = start if start >= 0 and _CLOSE.startswith(thought[start:]) else len(thought)
        self._held = thought[keep:]
        return self._reasoning(thought[:keep])

    def flush(self) -> list[TextDelta | ReasoningDelta]:
        held, self._held = self._held, ""
        if self._inside:
            return self._reasoning(held)
        return [TextDelta(held, self._choice)] if held else []

    def _reasoning(self, text: str) -> list[TextDelta | ReasoningDelta]:
        return [ReasoningDelta(text, self._choice)] if text else []
