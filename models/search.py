"""Finds conversations by what is in them. It matches substrings, so it needs no word breaks."""

import re
from collections.abc import Sequence
from typing import Any

import peewee
from peewee import fn

from models.conversations import Conversation, MessageRow
from storage.database import Database

_MAX_TERMS = 8
_BEFORE, _LENGTH = 20, 120


def split_terms(query: str) -> list[str]:
    return query.split()[:_MAX_TERMS]


def containing(term: str) -> peewee.Expression:
    """Conversations with this in their title or a message, in any letter case."""
    in_messages = MessageRow.select(peewee.SQL("1")).where(
        MessageRow.conversation_id == Conversation.id, _position(MessageRow.text, term) > 0
    )
    found: peewee.Expression = (
        _position(fn.COALESCE(Conversation.title, ""), term) > 0
    ) | fn.EXISTS(in_messages)
    return found


def snippets(db: Database, conversations: Sequence[Conversation], term: str) -> dict[str, str]:
    """For each that has the term in a message, the text around its first appearance."""
    position = _position(MessageRow.text, term)
    condition = MessageRow.conversation_id.in_([conversation.id for conversation in conversations])
    firsts = MessageRow.select(fn.MIN(MessageRow.id)).where(condition, position > 0)
    ids = [row[0] for row in _rows(db, firsts.group_by(MessageRow.conversation_id))]
    start = peewee.Case(None, [(position > _BEFORE, position - _BEFORE)], 1)
    around = MessageRow.select(
        MessageRow.conversation_id, fn.SUBSTR(MessageRow.text, start, _LENGTH), start
    )
    return {
        conversation_id: "…" * (begins > 1) + re.sub(r"\s+", " ", text)
        for conversation_id, text, begins in _rows(db, around.where(MessageRow.id.in_(ids)))
    }


def _position(text: Any, term: str) -> Any:
    return fn.INSTR(fn.LOWER(text), fn.LOWER(term)).coerce(False)


def _rows(db: Database, query: Any) -> list[Any]:
    return db.all(query.tuples())
