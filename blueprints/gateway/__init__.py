"""The vendors' APIs, as their own SDKs call them."""

from blueprints.gateway import (
    anthropic,
    chat_completions,
    files,
    gemini,
    model_list,
    responses,
    tasks,
    vector_stores,
)

# An address that no route has gets the errors of the first API here that is nearest to it.
BLUEPRINTS = (
    chat_completions.blueprint,
    chat_completions.interrupts,
    responses.blueprint,
    anthropic.blueprint,
    gemini.blueprint,
    tasks.blueprint,
    model_list.blueprint,
    files.blueprint,
    vector_stores.blueprint,
)
