"""Input items that point at stored responses: their output, and their requests for approval."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import filterfalse, takewhile

from access.policy import CHANGE, USE, Right
from core.errors import Invalid, NotFound
from core.events import Event, NativeOutput
from core.files import citations_in
from core.messages import Message, Part, ToolCall
from core.owner import Owner
from core.pacing import paced
from core.remote_calls import RemoteCall, RemoteCalls
from core.reply import Reply
from engine.responses import segments
from engine.responses.request import ITEM_ID, ApprovalResponse, Item, Reference, ResponseRequest
from engine.responses.stored import StoredResponses
from engine.tools.approvals import Answer
from models.runs import Run, RunState

_ALONE = "Send the answers to a request for approval last, and add no other input."


class ItemResolver:
    """For one request: each response is read once, however many items name it."""

    def __init__(self, stored: StoredResponses, owner: Owner) -> None:
        self._stored = stored
        self._owner = owner
        self._run = cache(self._find)
        self._events = cache(self._read)
        self._calls = cache(self._remote_calls)
        self._parts = cache(self._shown)

    def resolved(self, items: Sequence[Item]) -> Iterator[Message]:
        for item in paced(items):
            if isinstance(item, Message):
                yield from [item] if item.parts or item.role != "assistant" else ()
            elif isinstance(item, Reference):
                yield from [Message("assistant", parts)] if (parts := self._referred(item)) else ()
            elif (run := self._run(item.run_id)) and run.state is RunState.WAITING:
                raise Invalid(f"input: {_ALONE}", code="approval_required", field="input")
            elif not item.approve and (parts := self._call(item.run_id, item.call_number)):
                yield Message("assistant", parts)  # no output item shows a denied call

    def answers(self, request: ResponseRequest) -> tuple[Run, list[Answer]] | None:
        """The run that the input's last items let go on, if they answer any."""
        last = takewhile(lambda item: isinstance(item, ApprovalResponse), reversed(request.items))
        if not (given := [item for item in last if isinstance(item, ApprovalResponse)]):
            return None
        metadata = request.params.metadata
        before = request.items[: -len(given)]
        is_input = [isinstance(item, Message) and item.role != "assistant" for item in before]
        if metadata.previous_id or metadata.conversation:
            adds_input = any(is_input)
        else:  # the client sends the history again, which ends with the output that asked
            adds_input = is_input[-1:] == [True] and not all(is_input)
        if adds_input:
            raise Invalid(f"input: {_ALONE}", field="input")
        run_id = given[0].run_id
        run, calls = self._find(run_id, CHANGE), self._calls(run_id)
        if not run or any(a.run_id != run_id or a.call_number >= len(calls) for a in given):
            message = "input: An approval_request_id is not one of that response's."
            raise Invalid(message, code="item_not_found", field="input")
        return run, [Answer(calls[a.call_number].id, a.approve, a.reason) for a in given]

    def _referred(self, reference: Reference) -> tuple[Part, ...]:
        named = ITEM_ID.fullmatch(reference.item_id)
        if named and (run := self._run(named[1])) and run.state is not RunState.RUNNING:
            prefix, number = reference.item_id.partition("_")[0], int(named[2])
            if prefix in (segments.APPROVAL, segments.LIST, segments.SEARCH):
                return ()
            if prefix == segments.CALL and number < len(self._calls(named[1])):
                return self._call(named[1], number)
            segment, index = divmod(number, segments.ITEMS_PER_SEGMENT)
            if parts := self._parts(named[1], segment)[index : index + 1]:
                return parts
        message = (
            f"input: '{reference.item_id}' is not an output item of a finished, stored response."
        )
        raise Invalid(message, code="item_not_found", field="input")

    def _call(self, run_id: str, number: int) -> tuple[Part, ...]:
        """With its result, once it has one."""
        for call in self._calls(run_id)[number : number + 1]:
            if call.ended:
                made = ToolCall(call.id, call.start.name, call.arguments, remote=call.remote)
                return made, call.ended.result
        return ()

    def _remote_calls(self, run_id: str) -> list[RemoteCall]:
        return list(RemoteCalls(self._events(run_id)).by_id.values())

    def _find(self, run_id: str, right: Right = USE) -> Run | None:
        try:
            return self._stored.find(self._owner, right, run_id)
        except NotFound:
            return None

    def _read(self, run_id: str) -> list[Event]:
        run = self._run(run_id)
        return self._stored.events(run) if run else []

    def _shown(self, run_id: str, number: int) -> tuple[Part, ...]:
        run = self._run(run_id)
        assert run
        segment = segments.Segment(run.id, self._stored.params(run).request, number)
        # A later request would keep a copy of the cited passages.
        reply = Reply(segment.of(filterfalse(_is_citation, self._events(run_id))))
        return reply.message.parts if reply.ended else ()


def _is_citation(event: Event) -> bool:
    return isinstance(event, NativeOutput) and bool(citations_in(event.part))
