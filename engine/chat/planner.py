"""Works out what a request means: which model answers, and what its prompt holds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from msgspec import structs

from access import policy
from core import files
from core.errors import Invalid
from core.json import Json
from core.messages import Message
from core.pacing import paced
from core.request import ChatRequest, ClientRequest, ServerChoice, ToolUse
from engine.admission import Ticket
from engine.catalogue.lookup import Catalogue
from engine.catalogue.routes import LogicalModel
from engine.chat import prompts
from engine.chat.prompts import Draft, PromptBuilder, split_new
from engine.conversations.runs import Plan
from engine.conversations.stored_requests import Prompt
from engine.conversations.turns import NewTurn, Retry
from engine.files.attaching import Attacher
from engine.files.retrieval import Retriever, StoreSearch
from engine.files.uploads import Uploads, has_inline_documents
from engine.learning.bandit import AUTO, Bandit
from engine.tools.offering import with_remote_tools
from engine.tools.servers import ToolServers
from models.accounts import Accounts, Assistant
from models.conversations import Conversation, Namespace
from models.history import Histories, History
from providers.translate import translate
from storage.database import Database


@dataclass(frozen=True)
class RunRequest:
    """What every chat API turns its request into."""

    request: ClientRequest
    model: str | None = None  # else the assistant's, else `fallback_model`, else the default
    fallback_model: str | None = None
    needs_model: bool = False  # do not fall back on the default model
    provider: str | None = None
    stream: bool = True  # the client reads the reply as it comes
    conversation: Conversation | None = None  # without one, nothing is stored
    assistant: Assistant | None = None  # else the conversation's
    is_stored: bool = True  # or else the conversation is only read
    default_prompt: str | None = None  # used if no assistant has one
    skip_prompt: bool = False
    use_history: bool = True  # a request that holds an assistant message never gets it
    keeps_system: bool = False  # its system messages also go to later turns that have none
    inputs: tuple[Message, ...] | None = None  # what to store, if not the request's last messages
    new_turn: NewTurn | None = None  # it follows the history, and the request's messages lead that
    retry: Retry | None = None
    tool_servers: Sequence[ServerChoice] | None = None  # else the assistant's
    can_ask: bool = False  # for approval, which only a durable run can wait for
    max_tool_calls: int | None = None
    search: StoreSearch | None = None  # else in the assistant's stores
    metadata: Json | None = None
    namespace: Namespace | None = None  # whose memory to use and add to
    user_id: str | None = None  # the end user, in the caller's own system
    origin: Conversation | None = None  # whose history it copies, if it is stored elsewhere
    wants_title: bool = False
    uploads_documents: bool = False  # those inside `new_turn` become attachments

    @property
    def end_user(self) -> str | None:
        return self.user_id or next(iter(self.request.end_users), None)


@dataclass
class Planner:
    _db: Database
    _catalogue: Catalogue
    _bandit: Bandit
    _histories: Histories
    _prompts: PromptBuilder
    _tool_servers: ToolServers
    _uploads: Uploads
    _attacher: Attacher
    _retriever: Retriever

    def draft(self, ticket: Ticket, wanted: RunRequest) -> Draft:
        """Decides who pays, and who answers."""
        if wanted.conversation and wanted.is_stored:
            ticket.bill_to(wanted.conversation.owner)
        assistant = policy.answering_assistant(self._db, wanted.assistant, wanted.conversation)
        request = ChatRequest.of(wanted.request, wants_title=wanted.wants_title)
        if assistant and assistant.preset and not request.verbatim:
            request = request.over(assistant.preset.request)
        model = self._model(ticket.accounts, wanted, assistant)
        return Draft(ticket, assistant, model, request, wanted.namespace)

    def plan(self, ticket: Ticket, wanted: RunRequest) -> Plan:
        """Raises if the request cannot be served. It only reads, until it has been admitted."""
        draft, new = self.draft(ticket, wanted), wanted.new_turn
        if conversation := wanted.conversation:
            conversation.check_not_archived()
        ticket.rely_on(wanted.assistant, wanted.origin)
        if not draft.request.verbatim:
            new = self._attach_files(draft, wanted)
            self._offer_tools(draft, wanted)
        request = draft.request
        system = (draft.assistant and draft.assistant.system_prompt) or wanted.default_prompt
        ours = (Message.of("system", system),) if system and not wanted.skip_prompt else ()
        if ours or conversation:
            draft.request = structs.replace(
                request,
                has_our_prompt=request.has_our_prompt or bool(ours),
                is_conversation=request.is_conversation or conversation is not None,
            )
        prompt, turn = Prompt(lead=ours, inputs=request.messages), None
        if conversation:
            sent = (*request.messages, *(new.inputs if new else ()))
            check_servable(files.placed(structs.replace(draft.request, messages=sent)), draft.model)
            prompt, note = self._turn_prompt(draft, wanted, new, ours)
            turn = replace(
                new or NewTurn(()),
                inputs=prompt.inputs,
                retry=wanted.retry,
                metadata=prompts.client_metadata(wanted.metadata) | note or None,
                namespaces=[wanted.namespace],
            )
        elif wanted.user_id:
            prompt = self._prompts.with_memories(draft, split_new(request.messages, ours))
        whole = self._with_passages(draft, wanted, prompt)
        return Plan(draft.model, whole, prompt, wanted.stream, wanted.provider, turn, wanted.origin)

    def _model(
        self, accounts: Accounts, wanted: RunRequest, assistant: Assistant | None
    ) -> LogicalModel:
        name = wanted.model or (assistant and assistant.default_model) or wanted.fallback_model
        if wanted.needs_model and not name:
            raise Invalid("model is required.", code="model_required", field="model")
        if name == AUTO:
            project_id = accounts.owner.project_id or (assistant.project_id if assistant else None)

            def is_allowed(model: LogicalModel) -> bool:
                is_served = bool(self._catalogue.routes(model.name, wanted.provider))
                return is_served and accounts.may_use(model.name)

            name = self._bandit.pick(project_id, is_allowed).name
        return self._catalogue.resolve(name, provider=wanted.provider)

    def _attach_files(self, draft: Draft, wanted: RunRequest) -> NewTurn | None:
        """Returns the new turn, with its own."""
        owner, messages = draft.ticket.context.owner, draft.request.messages
        if any(m.role == "user" and m.natives for m in paced(messages)):  # as a file's id is
            messages = self._attacher.attached(owner, messages)
            draft.request = structs.replace(draft.request, messages=messages)
        if (new := wanted.new_turn) is None:
            return None
        inputs = new.inputs
        if wanted.uploads_documents and any(map(has_inline_documents, inputs)):
            draft.ticket.admit(draft.model)
            inputs = [self._uploads.with_documents_uploaded(owner, one) for one in inputs]
        return replace(new, inputs=self._attacher.attached(owner, inputs))

    def _offer_tools(self, draft: Draft, wanted: RunRequest) -> None:
        choices, are_required = wanted.tool_servers, wanted.tool_servers is not None
        if choices is None and draft.assistant:
            choices = ServerChoice.each(draft.assistant.tool_servers)
        if not choices:
            return
        draft.ticket.admit(draft.model)  # as a server may have to be asked for its tools
        request, user = draft.request, draft.ticket.accounts.user
        # Not every model obeys `none`.
        max_calls = 0 if request.tool_choice == "none" else wanted.max_tool_calls
        use = ToolUse(tuple(choices), wanted.can_ask, wanted.user_id, max_calls)
        draft.request = with_remote_tools(request, self._tool_servers, user, use, are_required)

    def _turn_prompt(
        self, draft: Draft, wanted: RunRequest, new: NewTurn | None, ours: tuple[Message, ...]
    ) -> tuple[Prompt, Json]:
        """With what to note on the turn about its system messages."""
        messages, conversation = draft.request.messages, wanted.conversation
        assert conversation
        if wanted.inputs is not None:
            return Prompt(lead=(*ours, *messages), inputs=wanted.inputs, tail=()), {}
        prompt = split_new(messages, ours)
        if new:
            is_one_turn = new.inputs and all(message.role != "assistant" for message in new.inputs)
            prompt = replace(prompt, inputs=new.inputs, tail=None if is_one_turn else new.inputs)
        turn = wanted.retry.turn if wanted.retry else conversation.turns + 1
        system = [message for message in messages if message.role == "system"]
        to_keep = system if wanted.keeps_system else []
        is_whole = not wanted.use_history or any(m.role == "assistant" for m in messages)
        history = self._histories.of(conversation) if to_keep or not is_whole else History([], {})
        note = prompts.system_note(history, turn, to_keep, len(prompt.inputs))
        if is_whole:
            return self._prompts.with_memories(draft, prompt), note
        if not (system or wanted.skip_prompt):
            kept = (m for m in prompts.lasting_system_messages(history, turn) if m.text.strip())
            prompt = replace(prompt, lead=(*ours, *kept))
        return self._prompts.with_history(draft, prompt, conversation, history, turn), note

    def _with_passages(self, draft: Draft, wanted: RunRequest, prompt: Prompt) -> ChatRequest:
        """The whole request."""
        request, assistant = draft.request, draft.assistant
        whole, search = prompt.apply_to(request), wanted.search
        if search is None and assistant and assistant.vector_store_ids and not request.verbatim:
            stores = self._db.all(policy.stores_of(assistant))
            search = StoreSearch(stores) if stores else None
        summarised: list[Message] = []
        if wanted.conversation and (through := prompt.window and prompt.window.after_turn):
            chosen = self._histories.of(wanted.conversation).chosen_messages()
            summarised = [m.content for m in chosen if m.content and m.turn <= through]
        if not (search or whole.has_files or summarised):
            return whole
        found = self._retriever.retrieve(draft.ticket, whole, draft.model, search, summarised)
        return prompt.apply_to(structs.replace(request, retrieval=found)) if found else whole


def check_servable(request: ChatRequest, model: LogicalModel) -> None:
    """Raises if none of the model's entries can serve the request."""
    refusals = []
    for route in model.routes:
        try:
            translate(request, route.target, stream=True)
            return
        except Invalid as refusal:
            refusals.append(refusal)
    raise refusals[0]
