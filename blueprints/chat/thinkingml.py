"""ThinkingML, built around any model's reasoning and text so that it is always well formed."""

import re

_NAMES = ("thinking", "phase", "title", "final")
_TAG = re.compile(rf"<(/?(?:{'|'.join(_NAMES)}))(>|(?![\w-]))", re.I)
_TAGS = [f"<{slash}{name}" for name in _NAMES for slash in ("", "/")]
_OPENING = '<thinking><phase id="1"><title>Thinking</title>'
_THINKING_TO_FINAL = "</phase></thinking><final>"
_NO_THOUGHT = "Answering directly."


class ThinkingMl:
    """Each method returns the markup to send now."""

    def __init__(self) -> None:
        self._decoded = False
        self._answering = False
        self._held = ""  # what may yet become one of the tags

    def reasoning(self, text: str) -> str:
        if self._answering:
            return ""  # the format has no place for thoughts after the answer has begun
        opening, self._decoded = "" if self._decoded else _OPENING, True
        return opening + self._escaped(text)

    def text(self, text: str) -> str:
        return self._begin_answer() + self._escaped(text)

    def end(self) -> str:
        return self._begin_answer() + self._flush() + "</final>"

    def _begin_answer(self) -> str:
        if self._answering:
            return ""
        thought = self._flush() if self._decoded else self.reasoning(_NO_THOUGHT)
        self._answering = True
        return thought + _THINKING_TO_FINAL

    def _escaped(self, text: str) -> str:
        text = self._held + text
        start = text.rfind("<")
        may_be_tag = start >= 0 and any(tag.startswith(text[start:].lower()) for tag in _TAGS)
        text, self._held = (text[:start], text[start:]) if may_be_tag else (text, "")
        return _escape(text)

    def _flush(self) -> str:
        held, self._held = self._held, ""
        return _escape(held)


def _escape(text: str) -> str:
    return _TAG.sub(lambda tag: f"&lt;{tag[1]}{'&gt;' if tag[2] else ''}", text)
