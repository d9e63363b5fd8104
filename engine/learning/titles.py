"""Names a conversation after its first question."""

import re
import unicodedata
from dataclasses import dataclass

from core.messages import Message
from core.reply import Reply
from core.request import ChatRequest
from engine.conversations.runs import ConversationKind
from engine.conversations.stored_requests import StoredRequest
from engine.learning.bandit import AUTO
from engine.runs.run import ActiveRun
from models.accounts import Assistant
from models.conversations import Conversation
from models.history import History
from models.runs import Run

_INSTRUCTION = (
    "Write a title of at most six words for a conversation that opens with the user's message,"
    " in that message's language. Answer with the title alone. Do not answer the message."
)
_TRIES = 3
_QUESTION_CHARACTERS = 1000
_TITLE_CHARACTERS = 60
_REPLY_TOKENS = 500  # some models think before they answer
_THOUGHTS = re.compile(r"<(think|thinking)>.*?(</\1>|$)", re.S | re.I)
_NOISE = re.compile(r"^```.*$|^\W*(title|标题)\W*[:：]|^#+ |</?[a-zA-Z][^<>]*>|[*`]", re.I)
_PREAMBLE = re.compile(r"[:：]$")
_EDGES = " \"'“”‘’«»「」《》>_-•.。,，;:{}[]"


@dataclass
class TitleKind(ConversationKind):
    is_background = True
    purpose = "title"
    _default_model: str | None

    def start_if_due(self, conversation: Conversation, turn: Run) -> None:
        """`turn` has just ended. `auto` means its model, if that has answered."""
        name = None if conversation.title else self._model_name(conversation, turn)
        if not name:
            return
        find = self._runs.catalogue.find
        model = find(turn.model, StoredRequest.of(turn).provider) if name == AUTO else find(name)
        if not model.routes:
            return
        history = self._runs.histories.of(conversation)
        if name == AUTO and not _has_answered(turn, history):
            return
        question = _first_question(history)
        messages = (Message.of("system", _INSTRUCTION), Message.of("user", question))
        request = ChatRequest(messages, max_tokens=_REPLY_TOKENS)
        with self._runs.executor.storing() as batch:
            locked = Conversation.lock(self._db, conversation.id)
            is_current = locked.erasures == conversation.erasures
            if question and is_current and not locked.title and self._may_try(locked):
                self.add_background(batch, locked, model, request)
        batch.start()

    def apply(self, locked: Conversation, run: ActiveRun, reply: Reply) -> None:
        if reply.is_complete and not locked.title:
            title = one_line(reply.message.text)
            title = title or one_line(_first_question(self._runs.histories.uncached(locked)))
            self._db.change(locked, title=title or None, generated_title=title or None)

    def _may_try(self, locked: Conversation) -> bool:
        titling = (Run.conversation_id == locked.id) & (Run.purpose == self.purpose)
        earlier = [run.status for run in self._db.all(Run.select(Run.state).where(titling))]
        return set(earlier) <= {"failed"} and len(earlier) < _TRIES

    def _model_name(self, conversation: Conversation, turn: Run) -> str | None:
        if conversation.assistant_id is None:
            if self._default_model:
                return self._default_model
            is_wanted = conversation.generate_title or StoredRequest.of(turn).request.wants_title
            return AUTO if is_wanted else None
        its_own = Assistant.id == conversation.assistant_id
        query = Assistant.select(Assistant.title_model).where(its_own)
        if (assistant := self._db.one(query)) and assistant.title_model:
            return assistant.title_model
        return (self._default_model or AUTO) if conversation.generate_title else None


def one_line(text: str) -> str:
    """A short clean line from whatever a model said, or "" if there is none in it."""
    lines = [_NOISE.sub("", line.strip()) for line in _THOUGHTS.sub("", text)[:4000].splitlines()]
    lines = [" ".join("".join(filter(_is_visible, line)).split()) for line in lines]
    titles = (
        line.strip(_EDGES) for line in sorted(lines, key=lambda line: bool(_PREAMBLE.search(line)))
    )
    title = next(filter(None, titles), "")
    if len(title) <= _TITLE_CHARACTERS:
        return title
    start = title[: _TITLE_CHARACTERS - 1]
    return (start.rpartition(" ")[0] if " " in start[20:] else start).rstrip(_EDGES) + "…"


def _is_visible(character: str) -> bool:
    # The two joiners are part of some words and emoji.
    return character in "\t\u200c\u200d" or unicodedata.category(character) not in ("Cc", "Cf")


def _has_answered(turn: Run, history: History) -> bool:
    return any(m.uuid == turn.id and m.is_good_reply for m in reversed(history.messages))


def _first_question(history: History) -> str:
    questions = (m.text.strip() for m in history.chosen_messages() if m.role == "user")
    return next(filter(None, questions), "")[:_QUESTION_CHARACTERS]
