"""Counts a request's tokens without answering it."""

from collections.abc import Iterable

from core import tokens
from core.events import Usage
from core.request import ChatRequest
from providers.client import Client
from providers.failures import UpstreamError
from providers.target import Target
from providers.translate import translate


def count(client: Client, targets: Iterable[Target], request: ChatRequest) -> Usage:
    """The count of the first vendor that speaks the request's dialect, or else an estimate."""
    for target in targets:
        if target.dialect != request.dialect:
            continue
        try:
            if counted := client.count_tokens(translate(request, target, stream=False)):
                return Usage(counted)
        except UpstreamError as failure:
            if failure.fault.is_client_error:
                raise failure.public() from None
    return Usage(tokens.in_request(request), estimated=True)
