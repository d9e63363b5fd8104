"""Conversations and their messages. All five APIs share these tables."""

import math
import re
from collections.abc import Iterable
from typing import Any

import msgspec
import peewee
from msgspec.structs import replace

from core.clock import now
from core.errors import Conflict, Invalid, NotFound, TooLarge
from core.ids import digest, new_id
from core.json import Json
from core.messages import Message, Value
from core.owner import Owner
from models.accounts import Owned
from storage.database import Database
from storage.statements import prepared
from storage.table import JsonField, LongText, Table

_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.I)

# A history is read into memory whole.
MAX_MESSAGES, MAX_SIZE = 100_000, 128 * 2**20

DELETED = "deleted"  # a message's status: its row stays, empty, as `revision` counts it
NO_VERSION = 0  # in `choices`: an edit of an earlier turn has dropped this one


def check_size(messages: int, size: int) -> None:
    if messages > MAX_MESSAGES or size > MAX_SIZE:
        limit = f"{MAX_MESSAGES:,} messages and {MAX_SIZE // 2**20} MB"
        message = f"A conversation holds at most {limit}. Begin a new one."
        raise TooLarge(message, code="conversation_too_large")


class ErasedMeanwhile(Conflict):
    def __init__(self) -> None:
        message = "Something in the conversation was erased just now. Send the request again."
        super().__init__(message, code="conversation_changed")


def is_uuid(text: str) -> bool:
    return bool(_UUID.fullmatch(text))


class Namespace(Value, frozen=True):
    """Whose memory, within one account."""

    project_id: str | None
    name: str  # "" for a login's own


class Summary(Value, frozen=True):
    """A summary of the turns up to `through`, in the versions that were chosen then."""

    through: int = 0
    choices: dict[int, int] = {}
    text: str = ""
    goals: tuple[str, ...] = ()


class Pending(Value, frozen=True):
    """A reflection that is under way, or the last one if it failed."""

    summary: Summary
    data_hash: str
    at_turn: int
    failed: bool = False
    first_turn: int = 0  # of those that it is given word for word


class Reflection(Value, frozen=True):
    """What reflection leaves on a conversation's row."""

    summaries: tuple[Summary, ...] = ()  # newest first
    count: int = 0
    at: int = 0
    data_hash: str = ""
    pending: Pending | None = None
    start: int = 0  # no summary may cover these first turns, which hold something forgotten

    def before(self, turn: int) -> "Reflection":
        """Without what was made, or is being made, from this turn and later ones."""
        summaries = tuple(summary for summary in self.summaries if summary.through < turn)
        data_hash = self.data_hash if summaries == self.summaries else ""
        return replace(self, summaries=summaries, data_hash=data_hash, pending=None)

    def summary_for(self, choices: dict[int, int], before_turn: float = math.inf) -> Summary | None:
        """The newest summary that matches the chosen versions and ends before `before_turn`."""
        earlier = (summary for summary in self.summaries if summary.through < before_turn)
        return next((s for s in earlier if choose_alike(choices, s.choices, s.through)), None)


def choose_alike(one: dict[int, int], other: dict[int, int], last_turn: int) -> bool:
    """Whether both have the same version of each turn up to this one."""
    turns = (turn for turn in one.keys() | other.keys() if turn <= last_turn)
    return all(one.get(turn, 1) == other.get(turn, 1) for turn in turns)


class Conversation(Owned):
    """Whoever changes a conversation's messages or runs locks this row first."""

    user_id = peewee.CharField(max_length=36)  # the indexes below begin with it
    assistant_id = peewee.CharField(max_length=36, null=True)
    alias_text = peewee.CharField(max_length=128, null=True)
    alias_digest = peewee.CharField(max_length=64, null=True)
    # The project, or "". NULLs would never clash in the unique index.
    alias_scope = peewee.CharField(max_length=36, null=True)
    listed = peewee.BooleanField(default=True)  # False for one that only holds stored Responses
    pinned = peewee.BooleanField(default=False)
    title = peewee.CharField(null=True)
    generated_title = peewee.CharField(null=True)  # tells a model's title from the user's
    generate_title = peewee.BooleanField(default=False)  # even where no model is set for titles
    preview = peewee.CharField(null=True)  # how its first message begins
    metadata = JsonField[Json | None](Json, null=True)
    agent_id = peewee.CharField(max_length=128, null=True)
    # Of a fork: the first conversation in its line. Of an unlisted one: the conversation that
    # its requests took history from.
    origin_id = peewee.CharField(max_length=36, null=True, index=True)
    # The number of messages. They are only ever added, so a run's request can refer to the first n.
    revision = peewee.IntegerField(default=0)
    size = peewee.IntegerField(default=0)  # about its messages' bytes
    turns = peewee.IntegerField(default=0)
    excerpt_count = peewee.IntegerField(default=0)
    choices = JsonField[dict[int, int]](dict[int, int], default=dict)  # turn → its chosen version
    reflection = JsonField[Reflection](Reflection, default=Reflection())
    # The memory namespaces used here. Two are enough to know that it is not one person's.
    namespaces = JsonField[list[Namespace | None]](list[Namespace | None], default=list)
    forgotten_turns = peewee.IntegerField(default=0)  # no memory may come from these first turns
    erasures = peewee.IntegerField(default=0)  # grows whenever something in it is erased
    message_count = peewee.IntegerField(default=0)  # of the chosen versions
    input_tokens = peewee.BigIntegerField(default=0)
    output_tokens = peewee.BigIntegerField(default=0)
    archived_at = peewee.BigIntegerField(null=True)
    last_message_at = peewee.BigIntegerField(null=True)
    last_activity_at = peewee.BigIntegerField(default=now)
    updated_at = peewee.BigIntegerField(default=now)

    # Not yet stored: that happens with its first turn, so a refused turn leaves nothing.
    is_draft = False

    class Meta:
        indexes = (
            (("user_id", "alias_digest", "alias_scope"), True),
            (("user_id", "last_activity_at"), False),
            (("project_id", "last_activity_at"), False),
            (("assistant_id", "last_activity_at"), False),
        )

    @property
    def public_uuid(self) -> str:
        """The id to show where a contract allows only a UUID."""
        return self.alias_text if self.alias_text and is_uuid(self.alias_text) else self.id

    @property
    def public_id(self) -> str:
        return self.alias_text or self.id

    @property
    def status(self) -> str:
        return "archived" if self.archived_at else "active"

    def check_not_archived(self) -> None:
        if self.archived_at:
            message = "The conversation is archived. Restore it before sending to it."
            raise Invalid(message, code="conversation_archived")

    def lock_unerased(self, db: Database) -> "Conversation":
        """For storing what was made from it as it was read, which may hold what is now erased."""
        locked = self.lock(db, self.id)
        if locked.erasures != self.erasures:
            raise ErasedMeanwhile
        return locked

    def branches(self) -> "peewee.ModelSelect[Conversation]":
        """The ids of the unlisted conversations whose requests copy its history."""
        query = Conversation.select(Conversation.id).order_by(Conversation.id)
        return query.where(Conversation.origin_id == self.id, ~Conversation.listed)

    @classmethod
    def with_forks(cls, first_id: str) -> "peewee.ModelSelect[Conversation]":
        """Only their ids."""
        return cls.select(cls.id).where(
            (cls.id == first_id) | (cls.origin_id == first_id), cls.listed
        )

    @classmethod
    def draft(cls, owner: Owner, alias: str | None = None, **values: Any) -> "Conversation":
        draft = cls(user_id=owner.user_id, project_id=owner.project_id, **values)
        if alias:
            draft.alias_text, draft.alias_digest = alias, digest(alias)
            draft.alias_scope = owner.project_id or ""
        draft.is_draft = True
        return draft

    @classmethod
    def by_id(cls, db: Database, conversation_id: str) -> "Conversation":
        """Whoever's it is. For an id that a caller gave, ask the policy."""
        return db.find(_with_id(conversation_id), "Conversation not found")

    @classmethod
    def lock(cls, db: Database, conversation_id: str) -> "Conversation":
        if conversation := db.locked(_with_id(conversation_id)):
            return conversation
        raise NotFound("Conversation not found")


@prepared
def _with_id(conversation_id: str) -> Iterable[Conversation]:
    return Conversation.select().where(Conversation.id == conversation_id)


class MessageRow(Table):
    """Changed only to delete what they say. Read them through `Histories`."""

    id = peewee.BigAutoField()
    uuid = peewee.CharField(max_length=36, default=new_id)  # a reply has its run's id
    conversation_id = peewee.CharField(max_length=36, index=True)
    turn = peewee.IntegerField()
    version = peewee.IntegerField()
    role = peewee.CharField(max_length=16)
    text = LongText[str]()
    content = JsonField[Message | None](Message, null=True)  # null if the text is all there is
    status = peewee.CharField(max_length=16, null=True)  # how a reply's run ended
    model = peewee.CharField(null=True)
    thinking_ms = peewee.IntegerField(default=0)
    retry_group = peewee.CharField(max_length=128, null=True)
    metadata = JsonField[Json | None](Json, null=True)
    created_at = peewee.BigIntegerField(default=now)

    class Meta:
        table_name = "message"

    @classmethod
    def from_message(cls, message: Message, **values: Any) -> "MessageRow":
        results = () if message.role == "assistant" else message.tool_results
        text = message.text or "".join(result.text for result in results)
        content = None if message == Message.of(message.role, text) else message
        return cls(role=message.role, text=text, content=content, **values)

    @property
    def size(self) -> int:
        moved = sum(m.stored.size for m in self.content.media if m.stored) if self.content else 0
        return len(self.text) + len(msgspec.json.encode((self.content, self.metadata))) + moved

    @property
    def message(self) -> Message:
        return self.content or Message.of(self.role, self.text)  # type: ignore[arg-type]
