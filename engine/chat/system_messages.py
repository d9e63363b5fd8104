"""Makes a client's system messages last through the later turns of its conversation.

They are not listed as messages. A turn that changes them notes them in its rows' metadata, so they
are cached, forked and deleted with the history.
"""

from collections.abc import Sequence
from contextlib import suppress

import msgspec

from core.json import Json
from core.messages import Message
from core.pacing import paced
from models.conversations import check_size
from models.history import History

_KEY = "rejoinder.system"


def lasting(history: History, through_turn: int) -> tuple[Message, ...]:
    """Those of the latest turn that had any, up to this one."""
    noted = {
        message.turn: message.metadata[_KEY]
        for message in paced(history.messages)
        if message.metadata and _KEY in message.metadata and message.turn <= through_turn
    }
    if noted:
        with suppress(msgspec.ValidationError):  # a newer release wrote them
            return msgspec.convert(noted[max(noted)], tuple[Message, ...])
    return ()


def note_for(history: History, turn: int, given: Sequence[Message], rows: int) -> Json:
    """Metadata for a turn's rows. A new version of a turn keeps what the turn had."""
    system = tuple(given) or lasting(history, turn)
    if system == lasting(history, turn - 1):
        return {}
    encoded = msgspec.json.encode(system)
    check_size(rows, rows * len(encoded))  # each row gets a copy
    return {_KEY: msgspec.json.decode(encoded)}


def client_metadata(metadata: Json | None) -> Json:
    """Without our note, which a client neither reads nor writes."""
    return {key: value for key, value in (metadata or {}).items() if key != _KEY}
