"""Joins a continuation's text to the text before it, or finds that it does not go on from it."""

import os
import re

from providers.failures import Fault, UpstreamError

_WORD_CHARACTERS = 24  # at most
_REPEAT_CHARACTERS = 8  # fewer may be the same by chance
_RESTART_CHARACTERS = 20  # this many in common with the opening mean a restart
_OPENING_CHARACTERS = 3
_PUNCTUATION = " \n.…:。"

_SENTENCE_END = re.compile(r" *\n|[.!?…:](?=[.!?]*\s)|[。！？]")
# A word right after another, as in "the immuneExercise" or "health.I am". The NUL is the break.
_GLUED = re.compile(r"([^\W\d_]{2})[.,;:!?]?\0(\w+)")
# A space and a word or a number, or punctuation that closes. "1." would open a list.
_MID_SENTENCE = re.compile(r" (?P<letter>[^\W\d_])| \d\d(?![.)])|[,;:)，。；）]|\.\s")
_NEVER_LAST = frozenset(("a", "an", "the", "and", "or", "but", "of", "my", "your", "their", "its"))
# How a model opens when it answers the interruption instead of going on.
_REMARKS = (
    *("I'm sorry", "I’m sorry", "I am sorry", "I apologi", "Sorry", "Apologies", "My apologies"),
    *("Sure,", "Sure!", "Certainly!", "Of course!", "抱歉", "对不起", "申し訳", "Lo siento"),
)


class BadJoin(UpstreamError):
    def __init__(self) -> None:
        message = "The reply broke off, and the model did not go on from where it had stopped."
        super().__init__(Fault.UNJOINED, message)


class Joiner:
    """Drops a repetition of the previous text. It holds new text for as long as it could be one."""

    def __init__(self, previous: str) -> None:
        self._previous = previous
        self._held = ""
        self._is_joined = not previous

    def feed(self, text: str) -> str:
        if self._is_joined:
            return text
        self._held += text
        return "" if self._needs_more(self._held) else self.flush()

    def flush(self) -> str:
        """Raises `BadJoin` if the held text does not go on from the previous text."""
        if self._is_joined:
            return ""
        new = self._new_part(self._held)
        self._is_joined = True
        return new

    def _needs_more(self, held: str) -> bool:
        return self._previous.startswith(held)

    def _new_part(self, held: str) -> str:
        repeated = _common(self._previous, held)
        is_repeat = repeated == len(self._previous) or repeated >= _REPEAT_CHARACTERS
        return held[repeated:] if is_repeat else held


class PrefixJoiner(Joiner):
    """The server continues the previous text, so a join is refused only if it shows otherwise."""

    def __init__(self, previous: str, question: str, is_trimmed: bool) -> None:
        super().__init__(previous)
        self._words = previous.strip()
        self._space = previous[len(previous.rstrip()) :]
        self._question = question
        self._is_trimmed = is_trimmed  # the model saw it without its closing white space

    def _needs_more(self, held: str) -> bool:
        return super()._needs_more(held) or self._is_undecided(held)

    def _new_part(self, held: str) -> str:
        echo = self._previous.rstrip()  # which some servers give first
        is_open = self._words[-1].isalnum() or self._words[-1] == ","
        if is_open and (not held.strip() or held in (echo, self._previous)):
            raise BadJoin  # it adds nothing to half a sentence
        if held.startswith(echo):
            return self._after_space(held[len(echo) :])
        return self._checked(self._after_space(held) if self._is_trimmed else held)

    def _after_space(self, new: str) -> str:
        """For text that follows the previous words: without the white space that those end in."""
        rest = new[_common(self._space, new) :]
        return rest.lstrip(" ") if self._space.endswith("\n") and new.startswith(" ") else rest

    def _is_undecided(self, new: str) -> bool:
        """Whether more text could yet show a restart or a remark."""
        opening = new.lstrip(_PUNCTUATION)
        may_restart = len(opening) < _RESTART_CHARACTERS and self._words.startswith(opening)
        return may_restart or any(remark[:-1].startswith(opening) for remark in _REMARKS)

    def _checked(self, new: str) -> str:
        opening = new.lstrip(_PUNCTUATION)
        restarts = _common(self._words, opening) >= _RESTART_CHARACTERS
        stops_short = (not opening or _SENTENCE_END.match(new)) and self._cannot_end()
        if restarts or stops_short or opening.startswith(_REMARKS) or self._is_glued(new):
            raise BadJoin
        return new

    def _cannot_end(self) -> bool:
        return not self._is_in_code() and self._words[-_WORD_CHARACTERS:].split()[-1] in _NEVER_LAST

    def _is_glued(self, new: str) -> bool:
        glued = _GLUED.search(f"{self._previous[-3:]}\0{new[:_WORD_CHARACTERS]}")
        if not (glued and glued[1].islower() and glued[2].istitle()) or self._is_in_code():
            return False
        name = self._words[-_WORD_CHARACTERS:].split()[-1] + glued[2]  # such as JavaScript
        return name not in self._previous and name not in self._question

    def _is_in_code(self) -> bool:
        last_line = self._previous.rpartition("\n")[2]
        return bool(self._previous.count("```") % 2 or last_line.count("`") % 2)


class GuessJoiner(PrefixJoiner):
    """The server may have ignored the prefix. So the text is accepted only if no new message would
    begin as it does, or if it repeats all that came before."""

    def _needs_more(self, held: str) -> bool:
        return len(held) < _OPENING_CHARACTERS or super()._needs_more(held)

    def _new_part(self, held: str) -> str:
        opening = None if self._space else _MID_SENTENCE.match(held)
        is_mid_sentence = opening and (not opening["letter"] or opening["letter"].islower())
        if not (is_mid_sentence or (held.startswith(self._previous) and held != self._previous)):
            raise BadJoin
        return super()._new_part(held)


def _common(first: str, second: str) -> int:
    """The length of their common beginning."""
    return len(os.path.commonprefix([first, second]))  # noqa: RUF071  (it compares characters)
