"""Counts tokens for the current request."""

from blueprints.http.context import services
from blueprints.http.starting import request_context
from core.events import Usage
from core.request import ChatRequest
from engine.learning.bandit import AUTO
from providers.counting import count


def count_tokens(request: ChatRequest, model_name: str) -> Usage:
    """It may call the vendor, so it counts against the rate limit."""
    if model_name == AUTO:
        return count(services().client, (), request)
    model = services().catalogue.resolve(model_name)
    services().limits.admit_free_call(request_context(is_durable=False), model)
    return count(services().client, [route.target for route in model.routes], request)
