"""Stored chat: conversations, assistants and runs, in each API that serves them."""

from blueprints.chat import (
    agent,
    assistants,
    conversations,
    evals,
    lite,
    memories,
    mobile,
    runs,
    sessions,
    turns,
    use_chat,
)

BLUEPRINTS = (
    conversations.openai,
    sessions.blueprint,
    conversations.blueprint,
    conversations.extras,
    turns.blueprint,
    assistants.blueprint,
    runs.blueprint,
    evals.blueprint,
    memories.blueprint,
    mobile.blueprint,
    agent.blueprint,
    use_chat.blueprint,
    lite.blueprint,
)
