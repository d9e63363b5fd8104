"""Finds conversations by what is in them. It matches substrings, so it needs no word breaks."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import peewee
from peewee import fn

from models.conversations import Conversation, MessageRow
from storage.database import Database
from storage.letter_case import fold, folded_column

_MAX_TERMS = 8
_BEFORE, _LENGTH = 20, 120


class Hit(NamedTuple):
    snippet: str
    turn: int


def split_terms(query: str) -> list[str]:
    return fold(query).split()[:_MAX_TERMS]


def containing(db: Database, term: str) -> peewee.Expression:
    """Conversations with this in their title or a message, in any letter case."""
    in_messages = MessageRow.select(peewee.SQL("1")).where(
        MessageRow.conversation_id == Conversation.id, _position(db, MessageRow.text, term) > 0
    )
    in_title: peewee.Expression = _position(db, fn.COALESCE(Conversation.title, ""), term) > 0
    return in_title | fn.EXISTS(in_messages)


def hits(db: Database, conversations: Sequence[Conversation], terms: list[str]) -> dict[str, Hit]:
    """For each, the first message with the whole phrase, or else all the terms, or else one."""
    found: dict[str, Hit] = {}
    for wanted in dict.fromkeys([(" ".join(terms),), tuple(terms), *((term,) for term in terms)]):
        if ids := [one.id for one in conversations if one.id not in found]:
            found |= _first_hits(db, ids, wanted)
    return found


def _first_hits(db: Database, conversation_ids: list[str], terms: Sequence[str]) -> dict[str, Hit]:
    firsts = MessageRow.select(fn.MIN(MessageRow.id)).where(
        MessageRow.conversation_id.in_(conversation_ids),
        *(_position(db, MessageRow.text, term) > 0 for term in terms),
    )
    ids = [row[0] for row in _rows(db, firsts.group_by(MessageRow.conversation_id))]
    position = _position_as_written(db, terms[0])
    start = peewee.Case(None, [(position > _BEFORE, position - _BEFORE)], 1)
    around = fn.SUBSTR(MessageRow.text, start, _LENGTH)
    rows = MessageRow.select(MessageRow.conversation_id, MessageRow.turn, around, start)
    return {
        conversation_id: Hit("…" * (begins > 1) + re.sub(r"\s+", " ", text), turn)
        for conversation_id, turn, text, begins in _rows(db, rows.where(MessageRow.id.in_(ids)))
    }


def _position(db: Database, text: Any, term: str) -> Any:
    return fn.INSTR(folded_column(text, term, db.is_mysql), term).coerce(False)


def _position_as_written(db: Database, term: str) -> Any:
    """Folding makes two letters of each ß before the match, so about as many are taken off."""
    position = _position(db, MessageRow.text, term)
    before = fn.SUBSTR(MessageRow.text, 1, position)
    length = fn.CHAR_LENGTH if db.is_mysql else fn.LENGTH
    return position - (length(folded_column(before, term, db.is_mysql)) - length(before))


def _rows(db: Database, query: Any) -> list[Any]:
    return db.all(query.tuples())
