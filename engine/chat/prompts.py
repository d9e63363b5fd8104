"""Decides what a model is given besides the user's new message: history, a summary, memories."""

from dataclasses import replace

from core import tokens
from core.messages import Message
from engine.catalogue.routes import LogicalModel
from engine.conversations.stored_requests import Prompt, Window
from engine.generation.fitting import prompt_budget
from engine.learning.memories import Memories
from models.conversations import Conversation
from models.history import Histories
from models.reflection import Namespace, Summary

_MAX_BUDGET = 16_000
_MEMORY_SHARE, _SUMMARY_SHARE = 8, 3  # an eighth and a third of the token budget
_MAX_TURNS_KEPT = 4


def split_new(messages: tuple[Message, ...]) -> Prompt:
    """Separates what is new in a request from the history that the client sent before it."""
    replied = max((i + 1 for i, m in enumerate(messages) if m.role == "assistant"), default=0)
    start = replied or next(
        (i for i, m in enumerate(messages) if m.role != "system"), len(messages)
    )
    lead, new = messages[:start], messages[start:]
    inputs = [message for message in new if message.role != "system"]
    return Prompt(lead, inputs=inputs, tail=None if len(inputs) == len(new) else new)


class PromptBuilder:
    """`reflect_every` is None while reflection is off."""

    def __init__(self, histories: Histories, memories: Memories, reflect_every: int | None) -> None:
        self._histories = histories
        self._memories = memories
        self._reflect_every = reflect_every

    def with_history(
        self, prompt: Prompt, conversation: Conversation, before_turn: int, model: LogicalModel
    ) -> Prompt:
        summary, after_turn = Summary(), 0
        if self._reflect_every:
            summary = (
                conversation.reflection.summary_for(conversation.choices, before_turn) or summary
            )
            # The newest of the summarised turns stay word for word as well.
            after_turn = max(0, summary.through - min(_MAX_TURNS_KEPT, self._reflect_every // 2))
        history = self._histories.of(conversation)
        window = Window(conversation.revision, before_turn, after_turn, conversation.choices)
        window = window.opening_with_the_user(history)
        text = tokens.clipped(summary.text, _token_budget(model) // _SUMMARY_SHARE)
        return replace(prompt, window=window, history=window.messages(history), summary=text)

    def with_memories(
        self, prompt: Prompt, user_id: str, namespace: Namespace | None, model: LogicalModel
    ) -> Prompt:
        if not (self._reflect_every and namespace):
            return prompt
        budget = _token_budget(model) // _MEMORY_SHARE
        return replace(prompt, memories=self._memories.recall(user_id, namespace, budget))


def _token_budget(model: LogicalModel) -> int:
    return min([_MAX_BUDGET, *filter(None, map(prompt_budget, model.routes))])
