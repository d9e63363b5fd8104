"""Responses: runs that each hold their whole context, and may go on from one another.

A chain shares one unlisted conversation, so what its responses have in common is stored once.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial

from msgspec.structs import replace

from core.errors import Invalid, NotFound
from core.messages import Message, Text
from core.owner import Owner
from core.reply import Reply
from engine.chat.planner import RunRequest
from engine.conversations.lifecycle import Conversations
from engine.conversations.reasoning import ToolTurns, fingerprint, needs_keeping, restored
from engine.conversations.stored_requests import ResponseMetadata, StoredRequest, StoredRequests
from engine.responses.request import ITEM_ID, Reference, ResponseParams, ResponseRequest
from engine.runs import trace
from engine.runs.run import RunInfo
from models.conversations import Conversation
from models.runs import Run
from storage.database import Database

PURPOSE = "response"

_BATCH_ROWS = 500


class Responses:
    def __init__(
        self,
        db: Database,
        stored_requests: StoredRequests,
        conversations: Conversations,
        tool_turns: ToolTurns,
    ) -> None:
        self._db = db
        self._stored_requests = stored_requests
        self._conversations = conversations
        self._tool_turns = tool_turns

    def run_request(self, owner: Owner, body: ResponseRequest) -> RunRequest:
        params = body.params
        conversation, earlier = self._chain(owner, params.metadata.previous_id)
        messages = (*earlier, *_joined(self._resolved(owner, body.items)))
        messages = restored(messages, partial(self._originals, owner, messages, len(earlier)))
        if params.store:  # a light run does this itself
            messages = self._tool_turns.restore(owner, messages)
        history = _expendable(messages, params) if params.truncates else None
        return RunRequest(
            replace(params.request, messages=messages, history=history),
            body.model,
            stream=body.stream,
            conversation=conversation if params.store else None,
            default_prompt=params.instructions,
            echo=params.metadata,
        )

    def find(self, owner: Owner, response_id: str) -> Run:
        run = Run.find(self._db, owner, response_id, "Response")
        if run.purpose != PURPOSE:
            raise NotFound("Response not found")
        return run

    def params(self, run: Run) -> ResponseParams:
        stored = StoredRequest.of(run)
        instructions = "".join(m.text for m in self._stored_requests.messages(run, stored.lead))
        settings = self._stored_requests.settings(run, stored)
        return ResponseParams(settings, instructions or None, stored.echo or ResponseMetadata())

    def input(self, run: Run) -> list[Message]:
        """With all that it inherited."""
        return self._stored_requests.messages(run, StoredRequest.of(run).tail or ())

    def reply(self, run: Run) -> Reply:
        return Reply(trace.replay(self._db, run))

    def cancel(self, owner: Owner, response_id: str) -> Run:
        run = self.find(owner, response_id)
        self._conversations.stop_runs(owner, Run.id == run.id)
        return self.find(owner, response_id)

    def mark_tool_turn(self, _: Conversation, info: RunInfo, reply: Reply) -> None:
        """Lets `_originals` find the reply, even if the client drops the ids of its items."""
        if info.purpose == PURPOSE and needs_keeping(message := reply.message):
            run = self.find(info.owner, info.id)
            before = self.input(run)
            self._db.change(run, tool_turn=fingerprint(before, len(before), message))

    def _chain(self, owner: Owner, previous_id: str | None) -> tuple[Conversation, list[Message]]:
        if previous_id is None:
            return Conversation.draft(owner, listed=False), []
        field = "previous_response_id"
        try:
            previous = self.find(owner, previous_id)
            conversation = Conversation.by_id(self._db, previous.conversation_id)
            messages = self.input(previous)
        except NotFound:
            message = "Previous response not found."
            raise Invalid(message, code="previous_response_not_found", field=field) from None
        if previous.worker is not None:
            message = "The previous response is still in progress."
            raise Invalid(message, code="previous_response_in_progress", field=field)
        said = self.reply(previous).message
        return conversation, [*messages, said] if said.parts else messages

    def _resolved(self, owner: Owner, items: Sequence[Message | Reference]) -> Iterator[Message]:
        output_of = cache(partial(self._output, owner))
        for item in items:
            yield _referred(item, output_of) if isinstance(item, Reference) else item

    def _output(self, owner: Owner, run_id: str) -> Message | None:
        try:
            run = self.find(owner, run_id)
        except NotFound:
            return None
        return self.reply(run).message if run.worker is None else None

    def _originals(
        self, owner: Owner, messages: Sequence[Message], inherited: int, places: list[int]
    ) -> list[Message | None]:
        marks = {i: fingerprint(messages, i, messages[i]) for i in places if i >= inherited}
        wanted = list(set(marks.values()))
        found: dict[str | None, Run] = {}
        for start in range(0, len(wanted), _BATCH_ROWS):
            some = Run.tool_turn.in_(wanted[start : start + _BATCH_ROWS])
            query = Run.select(Run.tool_turn, Run.trace, Run.reply_id).order_by(Run.id)
            runs = self._db.all(query.where(some, Run.owned_by(owner)))
            found |= {run.tool_turn: run for run in runs}  # the newest wins
        replies = {mark: self.reply(run).message for mark, run in found.items()}
        return [replies.get(marks.get(place)) for place in places]


def _referred(reference: Reference, output_of: Callable[[str], Message | None]) -> Message:
    named = ITEM_ID.fullmatch(reference.item_id)
    output = output_of(named[1]) if named else None
    if named and output and int(named[2]) < len(output.parts):
        return Message("assistant", (output.parts[int(named[2])],))
    message = f"input: '{reference.item_id}' is no output item of a finished, stored response."
    raise Invalid(message, code="item_not_found", field="input")


def _joined(items: Iterable[Message]) -> Iterator[Message]:
    """A model's turn comes as one item for each part: its reasoning, its text, each call."""
    turn: list[Message] = []
    for item in items:
        if turn and not _goes_on(turn[-1], item):
            yield _as_one(turn)
            turn = []
        turn.append(item)
    if turn:
        yield _as_one(turn)


def _goes_on(before: Message, item: Message) -> bool:
    both_speak = all(isinstance(part, Text) for part in (*before.parts, *item.parts))
    return before.role == item.role == "assistant" and not both_speak


def _as_one(turn: list[Message]) -> Message:
    return replace(turn[0], parts=tuple(part for item in turn for part in item.parts))


def _expendable(messages: Sequence[Message], params: ResponseParams) -> tuple[int, int] | None:
    """From the user's first message up to their last, as they will stand after the instructions."""
    first = 1 if params.instructions else 0
    asked = [i for i, message in enumerate(messages, first) if message.role == "user"]
    return (asked[0], asked[-1]) if len(asked) > 1 else None
