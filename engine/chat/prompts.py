"""What a model is given besides the new message: system messages, history, a summary, memories."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import msgspec
from msgspec import structs

from core import tokens
from core.json import Json
from core.messages import Message
from core.pacing import paced
from core.request import ChatRequest
from engine.admission import Ticket
from engine.catalogue.routes import LogicalModel
from engine.conversations.stored_requests import Prompt, StoredRequests, Window, positions
from engine.generation.fitting import prompt_budget
from engine.learning.memories import Memories
from models.accounts import Assistant
from models.conversations import Conversation, Namespace, Summary, check_size
from models.history import History
from models.learning import Memory

# A turn that changes a client's system messages notes them in its rows' metadata. So they are not
# listed as messages, but are cached, forked and deleted with the history.
_SYSTEM_NOTE = "rejoinder.system"
_MAX_BUDGET = 16_000
_MAX_UNSUMMARISED = 48_000
_MEMORY_SHARE, _SUMMARY_SHARE = 8, 3  # an eighth and a third of the token budget
_MAX_TURNS_KEPT = 4


@dataclass
class Draft:
    """A request, as far as it has been planned."""

    ticket: Ticket
    assistant: Assistant | None
    model: LogicalModel
    request: ChatRequest
    namespace: Namespace | None


def split_new(messages: tuple[Message, ...], ours: Sequence[Message]) -> Prompt:
    """Separates what is new in a request from the history that the client sent before it."""
    replied = max((i + 1 for i, m in enumerate(messages) if m.role == "assistant"), default=0)
    opening = (i for i, message in enumerate(messages) if message.role != "system")
    start = replied or next(opening, len(messages))
    lead, new = (*ours, *messages[:start]), messages[start:]
    inputs = [message for message in new if message.role != "system"]
    return Prompt(lead, inputs=inputs, tail=None if len(inputs) == len(new) else new)


def lasting_system_messages(history: History, through_turn: int) -> tuple[Message, ...]:
    """Those of the latest turn that had any, up to this one."""
    noted = {
        message.turn: message.metadata[_SYSTEM_NOTE]
        for message in paced(history.messages)
        if message.metadata and _SYSTEM_NOTE in message.metadata and message.turn <= through_turn
    }
    return msgspec.convert(noted[max(noted)], tuple[Message, ...]) if noted else ()


def system_note(history: History, turn: int, given: Sequence[Message], rows: int) -> Json:
    """Metadata for a turn's rows. A new version of a turn keeps what the turn had."""
    system = tuple(given) or lasting_system_messages(history, turn)
    if system == lasting_system_messages(history, turn - 1):
        return {}
    encoded = msgspec.json.encode(system)
    check_size(rows, rows * len(encoded))  # each row gets a copy
    return {_SYSTEM_NOTE: msgspec.json.decode(encoded)}


def client_metadata(metadata: Json | None) -> Json:
    """Without our note, which a client neither reads nor writes."""
    return {key: value for key, value in (metadata or {}).items() if key != _SYSTEM_NOTE}


@dataclass
class PromptBuilder:
    """`reflect_every` is None while reflection is off."""

    _stored_requests: StoredRequests
    _memories: Memories
    _reflect_every: int | None

    def with_history(
        self, draft: Draft, prompt: Prompt, conversation: Conversation, history: History, turn: int
    ) -> Prompt:
        """A new summary changes the prompt's start, which costs the vendor's whole cache of it. So
        the last turn's notes stay until the history has outgrown the window, if that is known."""
        window = Window(conversation.revision, turn, 0, conversation.choices)
        if not self._reflect_every:
            return replace(prompt, window=window, history=window.messages(history))
        if room := _room(draft.model, draft.request):
            last, summary = self._stored_requests.last_prompt(conversation, turn)
            is_whole = last and (summary or not last.summary)  # nothing of it has been erased
            if last and last.window and is_whole and last.window.agrees_with(conversation.choices):
                same = structs.replace(window, after_turn=last.window.after_turn)
                kept = replace(prompt, window=same, history=same.messages(history), summary=summary)
                # This conversation's newer memories are still in its history.
                known = set(positions(last.memories))
                kept = self.with_memories(
                    draft, kept, lambda m: m.conversation_id != conversation.id or m.id in known
                )
                if tokens.in_request(kept.apply_to(draft.request)) <= room:
                    return kept
        newest = conversation.reflection.summary_for(conversation.choices, turn) or Summary()
        # The newest of the summarised turns stay word for word as well.
        after_turn = max(0, newest.through - min(_MAX_TURNS_KEPT, self._reflect_every // 2))
        window = structs.replace(window, after_turn=after_turn).opening_with_the_user(history)
        text = tokens.clipped(newest.text, _token_budget(draft.model) // _SUMMARY_SHARE)
        prompt = replace(prompt, window=window, history=window.messages(history), summary=text)
        # An edit is not told what was learned from the turns that it replaces.
        return self.with_memories(
            draft, prompt, lambda m: m.conversation_id != conversation.id or m.last_turn < turn
        )

    def with_memories(
        self, draft: Draft, prompt: Prompt, is_wanted: Callable[[Memory], bool] = lambda _: True
    ) -> Prompt:
        if not (self._reflect_every and draft.namespace):
            return prompt
        user_id, budget = draft.ticket.accounts.user.id, _token_budget(draft.model) // _MEMORY_SHARE
        memories = self._memories.recall(user_id, draft.namespace, budget, is_wanted)
        return replace(prompt, memories=memories)


def _room(model: LogicalModel, request: ChatRequest) -> int | None:
    budgets = [prompt_budget(route, request.max_tokens) for route in model.routes]
    return min([_MAX_UNSUMMARISED, *filter(None, budgets)]) if any(budgets) else None


def _token_budget(model: LogicalModel) -> int:
    return min([_MAX_BUDGET, *filter(None, map(prompt_budget, model.routes))])
