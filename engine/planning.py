"""Works out what a request means: which model answers, and with what before it."""

from dataclasses import dataclass
from dataclasses import replace as changed

from msgspec.structs import replace

from engine.catalogue import Catalogue
from engine.recipes import Context, Window
from engine.routes import LogicalModel
from engine.tool_turns import Originals, restored
from engine.turns import Retry
from errors import Invalid
from models.assistants import Assistant
from models.base import Owner
from models.conversations import Conversation
from models.database import Database
from models.history import Histories
from providers.messages import Json, Message
from providers.request import ChatRequest
from providers.translate import translate


@dataclass(frozen=True)
class Ask:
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
    said: tuple[Message, ...] | None = None  # what to store, if not the request's own ending
    retry: Retry | None = None
    metadata: Json | None = None
    namespace: str | None = None


@dataclass(frozen=True)
class Plan:
    ask: Ask
    model: LogicalModel
    request: ChatRequest
    context: Context


class Planner:
    def __init__(self, db: Database, catalogue: Catalogue, histories: Histories) -> None:
        self._db = db
        self._catalogue = catalogue
        self._histories = histories

    def plan(self, owner: Owner, ask: Ask) -> Plan:
        """Raises if the request cannot be served, before anything is stored or paid for."""
        assistant = ask.assistant or self._assistant_of(ask.conversation)
        request = ask.request
        if assistant and assistant.preset and not request.verbatim:
            request = request.over(assistant.preset.request)
        model = self._model(ask, assistant)
        prompt = (assistant and assistant.system_prompt) or ask.default_prompt
        context = Context(said=request.messages)
        if ask.conversation:
            _check_open(ask.conversation)
            _check_servable(request, model)
            context = _context(ask, ask.conversation, self._histories)
        if prompt and not ask.skip_prompt:
            context = changed(context, lead=(Message.of("system", prompt), *context.lead))
        return Plan(ask, model, replace(request, messages=context.messages()), context)

    def _assistant_of(self, conversation: Conversation | None) -> Assistant | None:
        if conversation is None or conversation.assistant_id is None:
            return None
        return self._db.one(Assistant.select().where(Assistant.id == conversation.assistant_id))

    def _model(self, ask: Ask, assistant: Assistant | None) -> LogicalModel:
        name = ask.model or (assistant and assistant.default_model) or ask.fallback_model
        if ask.needs_model and not name:
            raise Invalid("model is required.", code="model_required", field="model")
        return self._catalogue.resolve(name, provider=ask.provider)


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


def _context(ask: Ask, conversation: Conversation, histories: Histories) -> Context:
    messages = ask.request.messages
    if ask.said is not None:
        return Context(lead=messages, said=ask.said, tail=())
    # What is new begins after the client's own history, or else after its opening prompts.
    own = max((i + 1 for i, m in enumerate(messages) if m.role == "assistant"), default=0)
    start = own or next((i for i, m in enumerate(messages) if m.role != "system"), len(messages))
    lead, new = messages[:start], messages[start:]
    said = [message for message in new if message.role != "system"]
    context = Context(lead, said=said, tail=None if len(said) == len(new) else new)
    if own:
        return changed(context, lead=restored(lead, _originals(lead, conversation, histories)))
    if not ask.use_history:
        return context
    before = ask.retry.turn if ask.retry else conversation.turns + 1
    window = Window(conversation.revision, before, choices=conversation.choices)
    return changed(context, window=window, history=window.messages(histories.of(conversation)))


def _originals(
    lead: tuple[Message, ...], conversation: Conversation, histories: Histories
) -> Originals:
    def look_up(places: list[int]) -> list[Message | None]:
        stored = (m.content for m in histories.of(conversation).messages if m.content)
        by_call = {message.tool_calls[0].id: message for message in stored if message.tool_calls}
        return [by_call.get(lead[place].tool_calls[0].id) for place in places]

    return look_up
