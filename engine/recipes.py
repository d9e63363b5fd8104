"""How a durable run's request is stored and rebuilt, without storing anything twice."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import msgspec
from msgspec.structs import replace

from models.base import digest
from models.conversations import Conversation
from models.database import Database
from models.history import Histories, History
from models.runs import Excerpt, Run
from providers.messages import Message, Native, Value
from providers.request import ChatRequest, Tool

Spans = tuple[tuple[int, int], ...]  # runs of excerpt positions, each from its first to its last

_BATCH_ROWS = 500
_BATCH_CHARACTERS = 500_000


class Window(Value, frozen=True):
    """Some turns of the history, as it stood at one revision."""

    revision: int
    before_turn: int
    after_turn: int = 0
    choices: dict[int, int] = {}

    def messages(self, history: History) -> list[Message]:
        line = History(history.messages[: self.revision], self.choices).line()
        return [m.message for m in line if self.after_turn < m.turn < self.before_turn]


class Recipe(Value, frozen=True):
    """The messages are `lead`, then `window`, then `tail` or else what the run's own turn said."""

    request: ChatRequest  # without its messages and tools
    provider: str | None = None
    tools: Spans = ()
    lead: Spans = ()
    window: Window | None = None
    tail: Spans | None = None

    @classmethod
    def of(cls, run: Run) -> "Recipe":
        return msgspec.json.decode(run.recipe, type=cls)


@dataclass(frozen=True)
class Context:
    """A request's messages, by where they come from. The fields match a `Recipe`'s."""

    lead: Sequence[Message] = ()
    window: Window | None = None
    history: Sequence[Message] = ()
    said: Sequence[Message] = ()
    tail: Sequence[Message] | None = None

    def messages(self) -> tuple[Message, ...]:
        return (*self.lead, *self.history, *(self.said if self.tail is None else self.tail))


class Recipes:
    def __init__(self, db: Database, histories: Histories) -> None:
        self._db = db
        self._histories = histories

    def write(
        self, locked: Conversation, request: ChatRequest, context: Context, provider: str | None
    ) -> str:
        recipe = Recipe(
            replace(request, messages=(), tools=()),
            provider,
            self._keep(locked, [request.tools] if request.tools else []),
            self._keep(locked, context.lead),
            context.window,
            None if context.tail is None else self._keep(locked, context.tail),
        )
        return msgspec.json.encode(recipe).decode()

    def rebuild(self, run: Run, conversation: Conversation) -> ChatRequest:
        recipe, history = Recipe.of(run), self._histories.of(conversation)
        said = history.said(run.turn, run.version) if run.turn and run.version else []
        context = Context(
            lead=self._messages(run, recipe.lead),
            history=recipe.window.messages(history) if recipe.window else (),
            said=[stored.message for stored in said],
            tail=None if recipe.tail is None else self._messages(run, recipe.tail),
        )
        kind = tuple[Tool | Native, ...]
        tools = (msgspec.json.decode(text, type=kind) for text in self._read(run, recipe.tools))
        return replace(recipe.request, messages=context.messages(), tools=tuple(chain(*tools)))

    def _messages(self, run: Run, spans: Spans) -> list[Message]:
        return [msgspec.json.decode(text, type=Message) for text in self._read(run, spans)]

    def _read(self, run: Run, spans: Spans) -> list[str]:
        wanted = list(positions(spans))
        contents: dict[int, str] = {}
        for start in range(0, len(wanted), _BATCH_ROWS):
            some = Excerpt.position.in_(wanted[start : start + _BATCH_ROWS])
            query = Excerpt.select().where(Excerpt.conversation_id == run.conversation_id, some)
            contents |= {excerpt.position: excerpt.content for excerpt in self._db.all(query)}
        return [contents[position] for position in wanted if position in contents]

    def _keep(self, locked: Conversation, values: Sequence[object]) -> Spans:
        contents = [msgspec.json.encode(value).decode() for value in values]
        digests = list(map(digest, contents))
        known = self._known(locked, digests)
        new = {key: text for key, text in zip(digests, contents, strict=True) if key not in known}
        if new:
            known |= {key: position for position, key in enumerate(new, locked.excerpts)}
            self._insert([(locked.id, known[key], key, text) for key, text in new.items()])
            self._db.change(locked, excerpts=locked.excerpts + len(new))
        return _spans([known[key] for key in digests])

    def _known(self, locked: Conversation, digests: list[str]) -> dict[str, int]:
        known: dict[str, int] = {}
        for start in range(0, len(digests) if locked.excerpts else 0, _BATCH_ROWS):
            some = Excerpt.digest.in_(digests[start : start + _BATCH_ROWS])
            query = Excerpt.select(Excerpt.digest, Excerpt.position)
            found = self._db.all(query.where(Excerpt.conversation_id == locked.id, some))
            known |= {excerpt.digest: excerpt.position for excerpt in found}
        return known

    def _insert(self, rows: list[tuple[str, int, str, str]]) -> None:
        if len(rows) > 1 and (
            len(rows) > _BATCH_ROWS or sum(len(row[3]) for row in rows) > _BATCH_CHARACTERS
        ):
            self._insert(rows[: len(rows) // 2])
            self._insert(rows[len(rows) // 2 :])
        else:
            self._db.run(Excerpt.insert_many(rows, Excerpt._meta.sorted_fields))


def positions(spans: Spans) -> Iterator[int]:
    return chain.from_iterable(range(first, last + 1) for first, last in spans)


def _spans(wanted: list[int]) -> Spans:
    spans: list[tuple[int, int]] = []
    for position in wanted:
        if spans and spans[-1][1] == position - 1:
            spans[-1] = (spans[-1][0], position)
        else:
            spans.append((position, position))
    return tuple(spans)
