"""Builds a response's input from earlier ones, and starts its run."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate

import msgspec

from access import policy
from access.policy import CHANGE, USE, Right
from core.errors import Invalid, NotFound
from core.messages import Message, Text
from core.owner import Owner
from core.pacing import paced
from core.request import ChatRequest
from engine.admission import RequestContext, Ticket
from engine.chat.planner import RunRequest, check_servable
from engine.chat.service import Chat, is_kept
from engine.conversations.reasoning import ReasoningScope
from engine.conversations.runs import Plan, StartedRun
from engine.conversations.stored_requests import Prompt
from engine.conversations.turns import NewTurn
from engine.responses.references import ItemResolver
from engine.responses.request import Item, Reference, ResponseParams, ResponseRequest
from engine.responses.stored import StoredResponses
from engine.runs.events import stored_events
from engine.tools.approvals import Approvals
from models.conversations import Conversation, ErasedMeanwhile, Namespace, check_size
from models.files import VectorStore
from models.runs import Run, RunState
from providers.dialects.responses import compaction
from storage.database import Database


@dataclass
class Responses:
    _db: Database
    _stored: StoredResponses
    _chat: Chat
    _approvals: Approvals

    def start(
        self, context: RequestContext, request: ResponseRequest, namespace: Namespace | None = None
    ) -> StartedRun:
        """Admit the request or raise. A stored response is committed before this returns."""
        may_call_tools = bool(request.tool_servers or request.params.metadata.conversation)
        is_stored = request.params.store or is_kept(context, may_call_tools)
        join = self._chat.runs.joined if is_stored else None
        return self._chat.admission.enter(context, partial(self._start, request, namespace), join)

    def _start(
        self, request: ResponseRequest, namespace: Namespace | None, ticket: Ticket
    ) -> StartedRun:
        owner, params, db = ticket.context.owner, request.params, self._db
        if name := params.metadata.conversation:
            right = CHANGE if params.store else USE
            conversation = policy.find(db, owner, right, Conversation, name)
            wanted = self._turn_request(owner, request, conversation)
        else:
            conversation, wanted = self._run_request(owner, request)
            if params.store:
                ticket.bill_to(conversation.owner)
        search = None
        if asked := request.file_search:
            stores = [policy.find(db, owner, USE, VectorStore, one) for one in asked.store_ids]
            search = replace(asked.search, stores=stores)
        wanted = replace(
            wanted,
            stream=request.stream,
            is_stored=params.store,
            tool_servers=request.tool_servers,
            can_ask=params.store,
            max_tool_calls=params.request.hints.get("max_tool_calls"),
            search=search,
            namespace=namespace,
        )
        plan = self._chat.planner.plan(ticket, wanted)
        if not params.store:
            return self._chat.launch(ticket, wanted, plan)
        plan = replace(plan, response=params.metadata)
        if plan.turn:
            return self._chat.launch(ticket, wanted, plan)
        check_servable(plan.request, plan.model)
        plan = replace(plan, prompt=Prompt(lead=plan.prompt.lead, tail=plan.prompt.ending))
        if params.metadata.previous_id:
            return self._chat.runs.start(ticket, self._stored, conversation, plan)
        return self._start_resent(ticket, conversation, plan)

    def answer_approvals(self, owner: Owner, request: ResponseRequest) -> tuple[Run, int] | None:
        """If the request answers a run, that goes on. Returns it, and its next segment."""
        if answered := ItemResolver(self._stored, owner).answers(request):
            return answered[0], self._approvals.answer_all(*answered)
        return None

    def start_summary(
        self, context: RequestContext, request: ResponseRequest
    ) -> tuple[StartedRun, list[Message]]:
        """A light run that summarizes the input. Also returns what to keep beside its summary."""
        _, wanted = self._run_request(context.owner, request)
        # Without `history`, as cutting it to fit would lose what the summary is for.
        asked = compaction.applied(ChatRequest.of(wanted.request, history=None))
        wanted = replace(
            wanted, request=compaction.asking_for_summary(asked), stream=request.stream
        )
        return self._chat.start(context, wanted), compaction.kept_beside_summary(asked.messages)

    def messages(
        self,
        scope: ReasoningScope,
        items: Sequence[Item],
        conversation: Conversation,
        inherited: Sequence[Message] = (),
    ) -> tuple[Message, ...]:
        """The items after the `inherited` messages, with what they refer to or have dropped."""
        messages = (*inherited, *_joined(ItemResolver(self._stored, scope.owner).resolved(items)))
        if inherited or any(isinstance(item, Reference) for item in items):
            _check_size(messages)
        return self._chat.reasoning.restore(scope, messages, conversation, start=len(inherited))

    def _start_resent(self, ticket: Ticket, draft: Conversation, plan: Plan) -> StartedRun:
        """For a stored response that names no earlier one."""
        owner, messages = ticket.context.owner, plan.prompt.ending
        conversation = self._stored.chain_for(owner, messages) or draft
        try:
            started = self._chat.runs.start(ticket, self._stored, conversation, plan)
        except (NotFound, ErasedMeanwhile):  # a response in it has just been deleted
            if conversation is draft:
                raise
            conversation = draft
            started = self._chat.runs.start(ticket, self._stored, draft, plan)
        self._stored.note_input(owner, messages, conversation.id)
        return started

    def _turn_request(
        self, owner: Owner, request: ResponseRequest, conversation: Conversation
    ) -> RunRequest:
        params = request.params
        lead = (Message.of("system", params.instructions),) if params.instructions else ()
        scope = ReasoningScope.of(owner, params.request)
        inputs = self.messages(scope, request.items, conversation)
        if not (inputs or conversation.message_count):
            raise Invalid("input: It is required while the conversation is empty.", field="input")
        return RunRequest(
            ChatRequest.of(params.request, messages=lead, has_our_prompt=bool(lead)),
            request.model,
            conversation=conversation,
            new_turn=NewTurn(inputs, continues=True),
            retry=self._chat.runs.turns.retry_of_failed(conversation, inputs),
            origin=None if params.store else conversation,
        )

    def _run_request(
        self, owner: Owner, request: ResponseRequest
    ) -> tuple[Conversation, RunRequest]:
        """With the conversation to store it in. A chain adds nothing to a listed one."""
        params = request.params
        previous_id, scope = params.metadata.previous_id, ReasoningScope.of(owner, params.request)
        right = CHANGE if params.store else USE
        origin, inherited = (
            (None, []) if previous_id is None else self._chain(owner, right, previous_id)
        )
        chain = origin if origin and not origin.listed else Conversation.draft(owner, listed=False)
        messages = self.messages(scope, request.items, chain, inherited)
        history = _truncatable(messages, params) if params.truncates else None
        asked = ChatRequest.of(
            params.request, messages=messages, history=history, is_conversation=bool(inherited)
        )
        wanted = RunRequest(asked, request.model, default_prompt=params.instructions, origin=origin)
        return chain, wanted

    def _chain(
        self, owner: Owner, right: Right, previous_id: str
    ) -> tuple[Conversation, list[Message]]:
        """The previous response's conversation, and the messages that it passes on."""
        field = "previous_response_id"
        try:
            previous = self._stored.find(owner, right, previous_id)
            conversation = Conversation.by_id(self._db, previous.conversation_id)
            messages = self._stored.input(previous)
        except NotFound:
            message = "Previous response not found."
            raise Invalid(message, code="previous_response_not_found", field=field) from None
        if previous.state is RunState.WAITING:
            message = "The previous response asks for approval. Answer with mcp_approval_response."
            raise Invalid(message, code="approval_required", field=field)
        if not previous.has_ended:
            message = "The previous response is still in progress."
            raise Invalid(message, code="previous_response_in_progress", field=field)
        output = stored_events.output(self._db, previous)
        return conversation, [*messages, output] if output.parts else messages


def _check_size(messages: Sequence[Message]) -> None:
    """A small request can refer to much, and to the same item many times."""
    parts = (part for message in messages for part in message.parts)
    for size in accumulate(len(msgspec.json.encode(part)) for part in paced(parts)):
        check_size(len(messages), size)


def _joined(items: Iterable[Message]) -> Iterator[Message]:
    """A model's reply comes as one item for each part: its reasoning, its text, each call."""
    groups: list[list[Message]] = []
    for item in items:
        if groups and _belong_together(groups[-1][-1], item):
            groups[-1].append(item)
        else:
            groups.append([item])
    for first, *rest in paced(groups):
        yield first.with_parts(p for item in (first, *rest) for p in item.parts) if rest else first


def _belong_together(before: Message, item: Message) -> bool:
    is_reply = before.role == item.role == "assistant"
    return is_reply and not all(isinstance(part, Text) for part in (*before.parts, *item.parts))


def _truncatable(messages: Sequence[Message], params: ResponseParams) -> tuple[int, int] | None:
    """The slice from the user's first message to their last, counting the instructions."""
    numbered = enumerate(messages, 1 if params.instructions else 0)
    questions = [at for at, one in numbered if one.role == "user" and not one.is_standing]
    return (questions[0], questions[-1]) if len(questions) > 1 else None
