"""Starts a run for the current request."""

from flask import g

from blueprints.kit.context import address, caller, request_id, services
from engine.chat import Origin, Started
from engine.planning import Ask
from models.conversations import Conversation


def start(ask: Ask) -> Started:
    """Names the run in the response's headers, even if that response turns out to be an error."""
    origin = Origin(
        caller().owner, request_id(), lambda _: services().limits.admit(caller(), address())
    )
    started = services().chat.start(origin, ask)
    announce(started.ticket.id, started.conversation)
    return started


def announce(run_id: str, conversation: Conversation | None) -> None:
    g.headers = [("X-Run-Id", run_id)]
    if conversation:
        name = conversation.public_id
        fits_a_header = name.isascii() and name.isprintable() and name == name.strip()
        g.headers.append(("X-Conversation-ID", name if fits_a_header else conversation.id))
