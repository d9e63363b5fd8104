"""Joins a continuing call's text to the text before it, or finds that it does not go on from it."""

import os
import re

from providers.failures import Fault, UpstreamError

_CLOSING_BYTES = 8  # at least: about two words, or three Chinese characters
_WORD_CHARACTERS = 24  # at most
_WORD_END = re.compile(r"[^\s\u2e80-\U0010ffff]+\Z")  # scripts from there on have no spaces
_REPEAT_CHARACTERS = 8  # fewer may be the same by chance
_RESTART_CHARACTERS = 20  # this many in common with the opening mean a restart
_PUNCTUATION = " \n.…:。"
_COMPLETE = re.compile(r"""(?:[.!?。！？…}]|```)["'”’)\]*_]*\s*$""")
# A capitalized word with no space before it, as in "the immuneExercise" or "health.I'm sorry".
_NEW_SENTENCE = re.compile(r"[^\W\d_]{2}[.,;:!?]?\0(\w+)")
# A space and a word or a number, or punctuation that closes. "1." would open a list.
_MID_SENTENCE = re.compile(r" (?P<letter>[^\W\d_])| \d\d(?![.)])|[,;:)，。；）]|\.\s")
_OPENING_CHARACTERS = 3
_SENTENCE_END = re.compile(r" *\n|[.!?…:]+\s|[。！？]")
_NEVER_LAST = frozenset(("a", "an", "the", "and", "or", "but", "of", "my", "your", "their", "its"))


class BadJoin(UpstreamError):
    def __init__(self, ends_sentence: bool = False) -> None:
        message = "The reply broke off, and the model did not go on from where it had stopped."
        super().__init__(Fault.UNJOINED, message)
        self.ends_sentence = ends_sentence  # the only doubt is that it ended it right at the break


def closing_words(text: str) -> str:
    """What a model that is asked for the rest must begin with."""
    text = text.rstrip()
    least = text[-_CLOSING_BYTES:].encode()[-_CLOSING_BYTES:].decode(errors="ignore")
    start_of_word = _WORD_END.search(text[: -len(least)][-_WORD_CHARACTERS:])
    return ((start_of_word[0] if start_of_word else "") + least).lstrip()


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

    def _after_words(self, new: str) -> str:
        """For text that follows the previous words: without the white space that those end in."""
        space = self._previous[len(self._previous.rstrip()) :]
        rest = new[_common(space, new) :]
        return rest.lstrip(" ") if space.endswith("\n") and new.startswith(" ") else rest

    def _restarts(self, new: str) -> bool:
        return _common(self._previous.lstrip(), new.lstrip()) >= _RESTART_CHARACTERS


class PrefixJoiner(Joiner):
    """The server continues the previous text, so a join is refused only if it shows otherwise."""

    def __init__(self, previous: str, is_trimmed: bool, question: str) -> None:
        super().__init__(previous)
        self._is_trimmed = is_trimmed  # the model saw it without its closing white space
        self._question = question

    def _needs_more(self, held: str) -> bool:
        return super()._needs_more(held) or (self._is_trimmed and held.isspace())

    def _new_part(self, held: str) -> str:
        words = self._previous.rstrip()
        if held.startswith(words):  # some servers echo the prefix
            return self._after_words(held[len(words) :])
        if self._restarts(held) or self._begins_a_sentence(held):
            raise BadJoin
        return self._after_words(held) if self._is_trimmed else held

    def _begins_a_sentence(self, new: str) -> bool:
        previous = self._previous
        glued = _NEW_SENTENCE.search(f"{previous[-3:]}\0{new}")
        if not (glued and glued[1].istitle() and glued[0].partition("\0")[0].islower()):
            return False
        is_code = previous.count("```") % 2 or previous.rpartition("\n")[2].count("`") % 2
        name = previous[-_WORD_CHARACTERS:].split()[-1] + glued[1]  # such as JavaScript
        return not (is_code or name in previous or name in self._question)


class AskedJoiner(Joiner):
    """The model was told which words to begin with. A join is accepted only if it does."""

    def __init__(self, previous: str, may_end_sentence: bool = False) -> None:
        super().__init__(previous)
        self._may_end_sentence = may_end_sentence
        self._words = previous.strip()
        self._closing = closing_words(previous)
        self._found_at = 0

    def _needs_more(self, held: str) -> bool:
        opening = self._opening(held)
        self._found_at = self._words.find(opening, self._found_at) if self._found_at >= 0 else -1
        if self._found_at >= 0:
            return True
        # What follows the repeated words could yet turn out to be a restart.
        after = self._after_repeat(opening)
        if after is None:
            return False
        after = after.lstrip(_PUNCTUATION)
        return len(after) < _RESTART_CHARACTERS and (not after or self._words.startswith(after))

    def _new_part(self, held: str) -> str:
        after = self._after_repeat(self._opening(held))
        if after is None or self._restarts(after.lstrip(_PUNCTUATION)):
            raise BadJoin
        if not _COMPLETE.search(self._closing):
            self._check_not_parroted(after)
        return self._after_words(after)

    def _check_not_parroted(self, after: str) -> None:
        """A weak model repeats the words, and then stops or says something else. But a break can
        also fall at the end of a sentence or line, so that is believed if two calls agree on it."""
        if not after.strip(_PUNCTUATION):
            raise BadJoin
        if self._previous[-1].isalnum() and _SENTENCE_END.match(after):
            if self._words[-_WORD_CHARACTERS:].split()[-1] in _NEVER_LAST:
                raise BadJoin
            if not self._may_end_sentence:
                raise BadJoin(ends_sentence=True)

    def _opening(self, held: str) -> str:
        return held.lstrip() if self._closing[0] in ".…" else held.lstrip(".… \n")

    def _after_repeat(self, opening: str) -> str | None:
        """None unless it begins with the closing words, or with more of the text up to its end."""
        end = len(opening)
        while (start := opening.rfind(self._closing, 0, end)) >= 0:
            end = start + len(self._closing)
            if self._words.endswith(opening[:end]):
                return opening[end:]
            end -= 1
        return None


class GuessJoiner(AskedJoiner):
    """The server may have ignored the prefix. So text that repeats no words is accepted only if no
    new message would begin as it does."""

    def _needs_more(self, held: str) -> bool:
        if len(held) < _OPENING_CHARACTERS and not self._is_mid_sentence(held):
            return True
        return not self._is_mid_sentence(held) and super()._needs_more(held)

    def _new_part(self, held: str) -> str:
        return held if self._is_mid_sentence(held) else super()._new_part(held)

    def _is_mid_sentence(self, new: str) -> bool:
        if self._previous[-1].isspace() or not (opening := _MID_SENTENCE.match(new)):
            return False
        return not opening["letter"] or opening["letter"].islower()


def _common(first: str, second: str) -> int:
    """The length of their common beginning."""
    return len(os.path.commonprefix([first, second]))  # noqa: RUF071  (it compares characters)
