"""Builds a response's input from earlier ones, and starts its run."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate

import msgspec
from msgspec.structs import replace

from access import policy
from access.policy import CHANGE, USE
from core.errors import Invalid, NotFound
from core.messages import Message, Text
from core.owner import Owner
from core.pacing import paced
from core.reply import Reply
from core.request import ChatRequest
from engine.admission import Admission, RequestContext, Ticket
from engine.chat.planner import Planner, RunRequest, check_servable
from engine.chat.service import Chat, is_kept
from engine.conversations.reasoning import ReasoningScope, ReasoningStore
from engine.conversations.runs import ConversationRuns, Plan, StartedRun
from engine.conversations.stored_requests import Prompt
from engine.conversations.turns import NewTurn
from engine.responses.chains import Chains
from engine.responses.references import ItemResolver
from engine.responses.request import Item, Reference, ResponseParams, ResponseRequest
from engine.responses.stored import ResponseKind, StoredResponses
from engine.tools.approvals import Approvals
from models.conversations import Conversation, ErasedMeanwhile, check_size
from models.files import VectorStore
from models.reflection import Namespace
from models.runs import Run, RunState
from providers.dialects.responses import compaction


@dataclass
class Responses:
    _stored: StoredResponses
    _kind: ResponseKind
    _planner: Planner
    _reasoning: ReasoningStore
    _admission: Admission
    _runs: ConversationRuns
    _chat: Chat
    _approvals: Approvals
    _chains: Chains

    def start(
        self, context: RequestContext, request: ResponseRequest, namespace: Namespace | None = None
    ) -> StartedRun:
        """Admit the request or raise. A stored response is committed before this returns."""
        may_call_tools = bool(request.tool_servers or request.params.metadata.conversation)
        is_stored = request.params.store or is_kept(context, may_call_tools)
        join = self._runs.joined if is_stored else None
        return self._admission.enter(context, partial(self._start, request, namespace), join)

    def _start(
        self, request: ResponseRequest, namespace: Namespace | None, ticket: Ticket
    ) -> StartedRun:
        owner, params = ticket.context.owner, request.params
        scope = ReasoningScope.of(owner, params.request)
        if name := params.metadata.conversation:
            conversation = policy.find(self._runs.db, owner, CHANGE, Conversation, name)
            wanted = self._turn_request(scope, request, conversation, namespace)
        else:
            conversation, wanted = self._run_request(scope, request)
        if params.store:
            ticket.bill_to(conversation.owner)
        plan = self._planner.plan(ticket, self._with_our_tools(owner, wanted, request))
        if not params.store:
            return self._chat.launch(ticket, plan, None, scope.end_user)
        plan = dataclasses.replace(plan, response=params.metadata)
        if plan.turn:
            return self._chat.launch(ticket, plan, conversation, scope.end_user)
        check_servable(plan.request, plan.model)
        whole = Prompt(lead=plan.prompt.lead, tail=plan.prompt.ending)
        plan = dataclasses.replace(plan, prompt=whole)
        if params.metadata.previous_id:
            return self._runs.start(ticket, self._kind, conversation, plan)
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
        _, wanted = self._run_request(
            ReasoningScope.of(context.owner, request.params.request), request
        )
        # Without `history`, as cutting it to fit would lose what the summary is for.
        asked = compaction.applied(ChatRequest.of(wanted.request, history=None))
        wanted = dataclasses.replace(wanted, request=compaction.asking_for_summary(asked))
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
        return self._reasoning.restore(scope, messages, conversation, start=len(inherited))

    def _start_resent(self, ticket: Ticket, draft: Conversation, plan: Plan) -> StartedRun:
        """For a stored response that names no earlier one."""
        owner, messages = ticket.context.owner, plan.prompt.ending
        conversation = self._chains.conversation_for(owner, messages) or draft
        try:
            started = self._runs.start(ticket, self._kind, conversation, plan)
        except (NotFound, ErasedMeanwhile):  # a response in it has just been deleted
            if conversation is draft:
                raise
            conversation = draft
            started = self._runs.start(ticket, self._kind, draft, plan)
        self._chains.note(owner, messages, conversation.id)
        return started

    def _with_our_tools(
        self, owner: Owner, wanted: RunRequest, request: ResponseRequest
    ) -> RunRequest:
        search = None
        if asked := request.file_search:
            stores = [
                policy.find(self._runs.db, owner, USE, VectorStore, one) for one in asked.store_ids
            ]
            search = dataclasses.replace(asked.search, stores=stores)
        return dataclasses.replace(
            wanted,
            tool_servers=request.tool_servers,
            can_ask=request.params.store,
            max_tool_calls=request.params.request.hints.get("max_tool_calls"),
            search=search,
        )

    def _turn_request(
        self,
        scope: ReasoningScope,
        request: ResponseRequest,
        conversation: Conversation,
        namespace: Namespace | None,
    ) -> RunRequest:
        instructions = request.params.instructions
        lead = (Message.of("system", instructions),) if instructions else ()
        inputs = self.messages(scope, request.items, conversation)
        if not (inputs or conversation.message_count):
            raise Invalid("input: It is required while the conversation is empty.", field="input")
        return RunRequest(
            replace(request.params.request, messages=lead, has_our_prompt=bool(lead)),
            request.model,
            stream=request.stream,
            conversation=conversation,
            new_turn=NewTurn(inputs, continues=True),
            retry=self._runs.retry_of_failed(conversation, inputs),
            namespace=namespace,
            origin=None if request.params.store else conversation,
        )

    def _run_request(
        self, scope: ReasoningScope, request: ResponseRequest
    ) -> tuple[Conversation, RunRequest]:
        """With the conversation to store it in."""
        owner, params = scope.owner, request.params
        origin, inherited = self._chain(owner, params.metadata.previous_id)
        if origin and not origin.listed:
            conversation = origin
        else:  # a chain adds nothing to a listed one
            conversation = Conversation.draft(owner, listed=False, origin_id=origin and origin.id)
        messages = self.messages(scope, request.items, conversation, inherited)
        history = _truncatable(messages, params) if params.truncates else None
        chat_request = replace(
            params.request, messages=messages, history=history, is_conversation=bool(inherited)
        )
        return conversation, RunRequest(
            chat_request,
            request.model,
            stream=request.stream,
            default_prompt=params.instructions,
            origin=origin,
        )

    def _chain(
        self, owner: Owner, previous_id: str | None
    ) -> tuple[Conversation | None, list[Message]]:
        """The previous response's conversation, and the messages that it passes on."""
        if previous_id is None:
            return None, []
        field = "previous_response_id"
        try:
            previous = self._stored.find(owner, CHANGE, previous_id)
            conversation = Conversation.by_id(self._runs.db, previous.conversation_id)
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
        output = Reply(self._stored.events(previous)).message
        return conversation, [*messages, output] if output.parts else messages


def _check_size(messages: Sequence[Message]) -> None:
    """A small request can refer to much, and to the same item many times."""
    parts = (part for message in messages for part in message.parts)
    for size in accumulate(len(msgspec.json.encode(part)) for part in paced(parts)):
        check_size(len(messages), size)


def _joined(items: Iterable[Message]) -> Iterator[Message]:
    """A model's reply comes as one item for each part: its reasoning, its text, each call."""
    group: list[Message] = []
    for item in items:
        if group and not _belong_together(group[-1], item):
            yield _as_one(group)
            group = []
        group.append(item)
    if group:
        yield _as_one(group)


def _belong_together(before: Message, item: Message) -> bool:
    is_reply = before.role == item.role == "assistant"
    return is_reply and not all(isinstance(part, Text) for part in (*before.parts, *item.parts))


def _as_one(group: list[Message]) -> Message:
    if len(group) == 1:
        return group[0]
    return replace(group[0], parts=tuple(part for item in group for part in item.parts))


def _truncatable(messages: Sequence[Message], params: ResponseParams) -> tuple[int, int] | None:
    """The slice from the user's first message to their last, counting the instructions."""
    first = 1 if params.instructions else 0
    questions = [
        i
        for i, message in enumerate(messages, first)
        if message.role == "user" and not message.is_standing
    ]
    return (questions[0], questions[-1]) if len(questions) > 1 else None
