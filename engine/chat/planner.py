"""Works out what a request means: which model answers, and with what before it."""

from dataclasses import dataclass, replace

from core.errors import Invalid
from core.json import Json
from core.messages import Message
from core.owner import Owner
from core.request import ChatRequest
from engine.catalogue.lookup import Catalogue
from engine.catalogue.routes import LogicalModel
from engine.chat.prompts import PromptBuilder
from engine.conversations.stored_requests import Prompt, ResponseMetadata
from engine.conversations.turns import Retry
from engine.learning.bandit import AUTO, Bandit, ModelFilter
from models.assistants import Assistant
from models.conversations import Conversation
from models.reflection import Namespace
from providers.translate import translate
from storage.database import Database


@dataclass(frozen=True)
class RunRequest:
    """What every chat API turns its request into."""

    request: ChatRequest
    model: str | None = None  # else the assistant's, else `fallback_model`, else the default
    fallback_model: str | None = None
    needs_model: bool = False  # the default model does not stand in
    provider: str | None = None
    stream: bool = True
    conversation: Conversation | None = None  # without one, nothing is stored
    assistant: Assistant | None = None  # else the conversation's
    default_prompt: str | None = None  # for want of an assistant's
    skip_prompt: bool = False
    use_history: bool = True  # a request that holds an assistant message never gets it
    inputs: tuple[Message, ...] | None = None  # what to store, if not the request's own ending
    retry: Retry | None = None
    metadata: Json | None = None
    namespace: Namespace | None = None  # whose memory to use and add to
    echo: ResponseMetadata | None = (
        None  # makes a stored run a response: no turn, and a context all its own
    )


@dataclass(frozen=True)
class Plan:
    run_request: RunRequest
    model: LogicalModel
    request: ChatRequest
    context: Prompt


class Planner:
    def __init__(
        self, db: Database, catalogue: Catalogue, bandit: Bandit, contexts: PromptBuilder
    ) -> None:
        self._db = db
        self._catalogue = catalogue
        self._bandit = bandit
        self._contexts = contexts

    def plan(self, owner: Owner, run_request: RunRequest, is_allowed: ModelFilter) -> Plan:
        """Raises if the request cannot be served, before anything is stored or paid for."""
        assistant = run_request.assistant or self._assistant_of(run_request.conversation)
        request = run_request.request
        if assistant and assistant.preset and not request.verbatim:
            request = request.over(assistant.preset.request)
        model = self._model(owner, run_request, assistant, is_allowed)
        context = Prompt(inputs=request.messages)
        if run_request.conversation:
            _check_open(run_request.conversation)
            _check_servable(request, model)
            context = self._context(run_request, run_request.conversation, model)
        prompt = (assistant and assistant.system_prompt) or run_request.default_prompt
        if prompt and not run_request.skip_prompt:
            context = replace(context, lead=(Message.of("system", prompt), *context.lead))
        return Plan(run_request, model, context.around(request), context)

    def _context(
        self, run_request: RunRequest, conversation: Conversation, model: LogicalModel
    ) -> Prompt:
        messages = run_request.request.messages
        if run_request.echo is not None:
            return Prompt(tail=messages)
        if run_request.inputs is not None:
            return Prompt(lead=messages, inputs=run_request.inputs, tail=())
        context = self._contexts.sorted(conversation, messages)
        if run_request.use_history and all(message.role != "assistant" for message in messages):
            before_turn = run_request.retry.turn if run_request.retry else conversation.turns + 1
            context = self._contexts.with_history(context, conversation, before_turn, model)
        return self._contexts.with_memories(
            context, conversation.user_id, run_request.namespace, model
        )

    def _assistant_of(self, conversation: Conversation | None) -> Assistant | None:
        if conversation is None or conversation.assistant_id is None:
            return None
        return self._db.one(Assistant.select().where(Assistant.id == conversation.assistant_id))

    def _model(
        self,
        owner: Owner,
        run_request: RunRequest,
        assistant: Assistant | None,
        is_allowed: ModelFilter,
    ) -> LogicalModel:
        name = (
            run_request.model
            or (assistant and assistant.default_model)
            or run_request.fallback_model
        )
        if run_request.needs_model and not name:
            raise Invalid("model is required.", code="model_required", field="model")
        if name == AUTO:
            project_id = (run_request.conversation or owner).project_id
            if assistant and not project_id:
                project_id = assistant.project_id
            return self._bandit.pick(project_id, is_allowed)
        return self._catalogue.resolve(name, provider=run_request.provider)


def _check_open(conversation: Conversation) -> None:
    if conversation.archived_at:
        message = "The conversation is archived. Restore it before sending to it."
        raise Invalid(message, code="conversation_archived")


def _check_servable(request: ChatRequest, model: LogicalModel) -> None:
    refusals = []
    for route in model.routes:
        try:
            translate(request, route.target, stream=True)
        except Invalid as refusal:
            refusals.append(refusal)
        else:
            return
    raise refusals[0]
