"""Joins a continuing call's text to the text before it, or finds that it does not go on from it."""

import os
import re

from providers.failures import Fault, UpstreamError

_CLOSING_BYTES = 8  # at least: about two words, or three Chinese characters
_WORD_CHARACTERS, _SENTENCE_CHARACTERS = 24, 200  # at most
_REPEAT_CHARACTERS = 8  # fewer may be the same by chance
_RESTART_CHARACTERS = 20  # this many in common with the opening mean a restart
_OPENING_CHARACTERS = 3
_PUNCTUATION = " \n.…:。"

_WORD_END = re.compile(r"[^\s\u2e80-\U0010ffff]+\Z")  # scripts from there on have no spaces
_BETWEEN_SENTENCES = re.compile(r"\n|[.!?] |[。！？]")
_SENTENCE_END = re.compile(r" *\n|[.!?…:](?=[.!?]*\s)|[。！？]")
_COMPLETE = re.compile(r"""(?:(?<!\b\w)(?<!\b\d\d)\.|[!?。！？…}]|```)["'”’)\]*_]*\Z""")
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
# After a whole sentence anything could follow, so the next is read for talk about our request.
_ABOUT_THE_REQUEST = re.compile(
    r"(your|my) (last |previous |next )?(reply|response|instruction)|was cut off|these words", re.I
)
_TALK_CHARACTERS = 60
_OUR_WORDS = re.compile(
    r"reply was cut off|exactly these words|no apology or comment|here(['’]s| is) the rest of", re.I
)
_EARLIER_SENTENCE = re.compile(r"[a-z]{3}[.!?] [A-Z]")
_PAUSE = re.compile(r"[,;]")
# Tokens seldom cut a word after one of these, so what is added to it may have lost its space.
_SMALL_WORD = re.compile(r"\b(is|are|was|were|has|have|the|and|of|to|with|that)\Z")
_LONG_ENDING = re.compile(r"[a-z]{5}")


class BadJoin(UpstreamError):
    def __init__(self, ending: str | None = None) -> None:
        message = "The reply broke off, and the model did not go on from where it had stopped."
        super().__init__(Fault.UNJOINED, message)
        self.ending = ending  # set if the only doubt is what came right after the break


def last_sentence(text: str) -> str:
    """What a model that is asked for the rest is to begin with. Given only the closing words, it
    may make them the start of another sentence."""
    ending = text.rstrip()[-_SENTENCE_CHARACTERS:]
    closing = _closing_words(ending)
    before = ending[: -len(closing)]
    starts = [gap.end() for gap in _BETWEEN_SENTENCES.finditer(before)]
    if not starts and len(ending) == _SENTENCE_CHARACTERS:  # it was cut, perhaps inside a word
        starts = [before.find(" ") + 1]
    return (before[max(starts, default=0) :] + closing).lstrip()


def _closing_words(text: str) -> str:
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


class _CheckingJoiner(Joiner):
    """Also refuses new text that shows itself to be a new message."""

    def __init__(self, previous: str, question: str) -> None:
        super().__init__(previous)
        self._words = previous.strip()
        self._space = previous[len(previous.rstrip()) :]
        self._question = question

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


class PrefixJoiner(_CheckingJoiner):
    """The server continues the previous text, so a join is refused only if it shows otherwise."""

    def __init__(self, previous: str, question: str, is_trimmed: bool) -> None:
        super().__init__(previous, question)
        self._is_trimmed = is_trimmed  # the model saw it without its closing white space

    def _needs_more(self, held: str) -> bool:
        return super()._needs_more(held) or self._is_undecided(held)

    def _new_part(self, held: str) -> str:
        if held.startswith(echo := self._previous.rstrip()):  # as some servers do
            return self._after_space(held[len(echo) :])
        return self._checked(self._after_space(held) if self._is_trimmed else held)


class AskedJoiner(_CheckingJoiner):
    """The model was told to begin with its last sentence. A join is accepted only if the new text
    begins by repeating the end of that, word for word."""

    def __init__(self, previous: str, question: str, earlier_ending: str | None = None) -> None:
        super().__init__(previous, question)
        self._earlier_ending = earlier_ending
        self._closing = _closing_words(previous)
        self._found_at = 0
        self._tail = ""

    def feed(self, text: str) -> str:
        """A model that quotes our request later on has spoilt the reply for good."""
        new = super().feed(text)
        recent = self._tail + new
        self._tail = recent[-_TALK_CHARACTERS:]
        if _OUR_WORDS.search(recent) and not _OUR_WORDS.search(self._question + self._previous):
            failure = BadJoin()
            failure.ends_request = True
            raise failure
        return new

    def _needs_more(self, held: str) -> bool:
        opening = self._opening(held)
        if self._found_at >= 0:
            self._found_at = self._words.find(opening, self._found_at)
        if self._found_at >= 0:
            return True
        after = self._after_repeat(opening)
        if after is None:
            return False
        is_short = len(after) < _TALK_CHARACTERS and not _SENTENCE_END.search(after.lstrip())
        return self._is_undecided(after) or (is_short and bool(_COMPLETE.search(self._closing)))

    def _new_part(self, held: str) -> str:
        after = self._after_repeat(self._opening(held))
        if after is None or after.lstrip().startswith(self._words):  # a short text, said twice
            raise BadJoin
        new = self._checked(self._after_space(after))
        if not _COMPLETE.search(self._closing):
            self._check_not_parroted(after)
        elif self._is_about_our_request(after):
            raise BadJoin
        return new

    def _is_about_our_request(self, after: str) -> bool:
        talk = _ABOUT_THE_REQUEST.search(after[:_TALK_CHARACTERS])
        return bool(talk and talk[0].lower() not in f"{self._question} {self._previous}".lower())

    def _check_not_parroted(self, after: str) -> None:
        """A weak model repeats the words, and then stops or says something else. But a break can
        also fall at the end of a clause or line, so that is believed if two calls agree on it."""
        if not after.strip(_PUNCTUATION):
            raise BadJoin
        is_open = "\n" not in self._space and (self._words[-1].isalnum() or self._words[-1] == ",")
        ending = (_SENTENCE_END.match(after) or _PAUSE.match(after)) if is_open else None
        if ending and "\n" in ending[0] and self._is_in_a_paragraph():
            raise BadJoin  # a heading or an item can end without a stop, but prose does not
        if _SMALL_WORD.search(self._previous[-_WORD_CHARACTERS:]):
            ending = ending or _LONG_ENDING.match(after)
        if ending and ending[0] != self._earlier_ending:
            raise BadJoin(ending[0])

    def _is_in_a_paragraph(self) -> bool:
        last_line = self._previous.rpartition("\n")[2]
        return bool(_EARLIER_SENTENCE.search(last_line)) and not self._is_in_code()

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
        if self._is_mid_sentence(held):
            return self._is_undecided(held)
        return len(held) < _OPENING_CHARACTERS or super()._needs_more(held)

    def _new_part(self, held: str) -> str:
        return self._checked(held) if self._is_mid_sentence(held) else super()._new_part(held)

    def _is_mid_sentence(self, new: str) -> bool:
        if self._space or not (opening := _MID_SENTENCE.match(new)):
            return False
        return not opening["letter"] or opening["letter"].islower()


def _common(first: str, second: str) -> int:
    """The length of their common beginning."""
    return len(os.path.commonprefix([first, second]))  # noqa: RUF071  (it compares characters)
