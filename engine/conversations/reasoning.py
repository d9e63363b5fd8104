"""Puts back the reasoning that clients drop from a tool-calling turn, as vendors insist on it."""

from collections.abc import Callable, Sequence

import msgspec

from core.ids import digest
from core.messages import Message
from core.owner import Owner
from core.signatures import is_signed, reasoning_of, with_reasoning
from storage.cache import Cache

# Looks up what the model really said at some places in a list of messages.
Originals = Callable[[list[int]], list[Message | None]]

_KEPT_SECONDS = 3600
_MAX_TURNS = 200  # vendors insist only on the newest, and each costs a look-up
_QUESTION_CHARACTERS = 2000
_DECODER = msgspec.json.Decoder(Message)


class ToolTurns:
    """Keeps a light run's tool-calling turn for an hour, if it holds reasoning or a signature."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache

    def remember(self, owner: Owner, before: Sequence[Message], reply: Message) -> None:
        if needs_keeping(reply):
            key = _key(owner, before, len(before), reply)
            self._cache.put(key, msgspec.json.encode(reasoning_of(reply)), _KEPT_SECONDS)

    def restore(self, owner: Owner, messages: tuple[Message, ...]) -> tuple[Message, ...]:
        def originals(places: list[int]) -> list[Message | None]:
            kept = self._cache.get([_key(owner, messages, i, messages[i]) for i in places])
            return [_DECODER.decode(data) if data else None for data in kept]

        return restored(messages, originals)


def needs_keeping(reply: Message) -> bool:
    return bool(reply.tool_calls and (reply.reasoning or is_signed(reply)))


def restored(messages: tuple[Message, ...], originals: Originals) -> tuple[Message, ...]:
    places = [
        i for i, message in enumerate(messages) if message.tool_calls and not is_signed(message)
    ][-_MAX_TURNS:]
    if not places:
        return messages
    found = dict(zip(places, originals(places), strict=True))
    return tuple(with_reasoning(message, found.get(i)) for i, message in enumerate(messages))


def fingerprint(messages: Sequence[Message], place: int, turn: Message) -> str:
    """What a client's copy of the turn at `place` has in common with the original."""
    # Some servers number their calls from zero, so the question that led to the call counts too.
    earlier = (messages[i] for i in reversed(range(place)))
    question = next((message.text for message in earlier if message.role == "user"), "")
    call = turn.tool_calls[0]
    return digest(question[-_QUESTION_CHARACTERS:], call.id, call.name)


def _key(owner: Owner, messages: Sequence[Message], place: int, turn: Message) -> str:
    mark = fingerprint(messages, place, turn)
    return f"tool-turn:{digest(owner.user_id, owner.project_id or '', mark)}"
