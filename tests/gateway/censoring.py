"""The product, with a check added at the way out: `gunicorn tests.gateway.censoring:app`.

It replaces the word "swordfish" with the owner's id.
"""

import dataclasses
import json

from app import create_app
from engine.outbound import Outbound, TokenCount, ToolInput
from providers.tasks import Task
from providers.translate import Translation

CONTENT = {Translation: "body", Task: "fields", ToolInput: "arguments"}
send = Outbound.send


def censored(content, owner):
    if isinstance(content, TokenCount):
        return TokenCount(censored(content.translation, owner))
    field = CONTENT[type(content)]
    text = json.dumps(getattr(content, field)).replace("swordfish", owner.user_id)
    return dataclasses.replace(content, **{field: json.loads(text)})


Outbound.send = lambda self, owner, to, content: send(self, owner, to, censored(content, owner))
app = create_app()
