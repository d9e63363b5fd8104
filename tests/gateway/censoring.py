"""The product, with a check added at the way out: `gunicorn tests.gateway.censoring:app`.

It replaces the word "swordfish" with the owner's id. It leaves the sound in `Task.upload` alone.
"""

import dataclasses
import json

from app import create_app
from engine.outbound import Outbound, TokenCount, ToolInput
from providers.tasks import Task
from providers.translate import Translation

CONTENT = {Translation: ["body"], Task: ["fields"], ToolInput: ["arguments", "end_user"]}
send = Outbound.send


def censored(content, owner):
    if isinstance(content, TokenCount):
        return TokenCount(censored(content.translation, owner))
    text = json.dumps({field: getattr(content, field) for field in CONTENT[type(content)]})
    return dataclasses.replace(content, **json.loads(text.replace("swordfish", owner.user_id)))


Outbound.send = lambda self, owner, to, content: send(self, owner, to, censored(content, owner))
app = create_app()
