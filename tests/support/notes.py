"""Talking to a server that reflects."""

import json

from tests.support.messages import user
from tests.support.reply import Reply
from tests.support.waiting import eventually


def notes(summary="They talked.", goals=(), facts=()):
    return Reply(json.dumps({"summary": summary, "goals": list(goals), "facts": list(facts)}))


def session(caller, conversation):
    return caller.read(f"/v1/chat/sessions/{conversation}")["data"]


def directives(caller, conversation, command):
    """The statuses of one kind of directive, oldest first."""
    found = caller.read(f"/v1/chat/sessions/{conversation}/history")["data"]["directives"]
    return [note["status"] for note in reversed(found) if note["command"] == command]


def talk(caller, model, conversation, *texts, **fields):
    for text in texts:
        answer = caller.ask(model, [user(text)], conversation_id=conversation, **fields)
        assert answer.error is None


def wait_for_reflections(caller, conversation, count):
    eventually(lambda: directives(caller, conversation, "reflect") == ["COMPLETED"] * count)
