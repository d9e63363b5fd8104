"""Where the lite API's web client differs from /v1. The rest of /lite/v1 is /v1 mounted again."""

from contextlib import suppress

from access.policy import USE, member
from blueprints.admin import system
from blueprints.chat import turns
from blueprints.chat.conversations import ONE, recent_conversations
from blueprints.gateway import model_list
from blueprints.http import Blueprint, calls_model, find, requires, services
from blueprints.http.context import has_caller
from core.errors import Invalid
from core.json import Json
from engine.catalogue.lookup import EmptyCatalogue
from models.conversations import Conversation
from models.history import StoredMessage
from schemas.chat import lite as schemas
from schemas.chat.conversations import Conversation as ConversationSchema
from schemas.chat.turns import Answer, NewMessage
from schemas.gateway.model_list import ModelList

blueprint = Blueprint("lite", "/lite", "What the lite web client needs.")

_MAX_CONVERSATIONS = 1000
# The client asks for the models without its token, so it has none to pick, and sends this name.
_UNPICKED_MODEL = "gpt-3.5-turbo"


@blueprint.get("/v1/conversations")
@requires(member)
@blueprint.response(200, ConversationSchema(many=True))
def list_conversations() -> list[Conversation]:
    """List the thousand most recently active conversations."""
    return services().db.all(recent_conversations(False).limit(_MAX_CONVERSATIONS))


@blueprint.get(f"/v1/conversations{ONE}/messages")
@requires(member)
@blueprint.response(200, schemas.LiteMessage(many=True))
def list_messages(conversation_id: str) -> list[StoredMessage]:
    """List messages, oldest first."""
    return services().histories.of(find(USE, Conversation, conversation_id)).chosen_messages()


@blueprint.post(f"/v1/conversations{ONE}/messages")
@calls_model("chat")
@requires(member)
@blueprint.arguments(NewMessage)
@blueprint.streams("With `stream` or by Accept: message.delta, then message.done or error.")
@blueprint.alt_response(202, schema=Answer, description="With `wait: false`.")
@blueprint.response(200, Answer)
def send(body: Json, conversation_id: str) -> turns.Sent:
    """Send a message. A stream that fails before its first output is a 502."""
    catalogue = services().catalogue
    if body.get("model") == _UNPICKED_MODEL and not catalogue.routes(_UNPICKED_MODEL):
        with suppress(Invalid, EmptyCatalogue):  # without a default, it is an unknown model
            body = body | {"model": catalogue.resolve(None).name}
    return turns.answer(body, conversation_id, is_lite=True)


@blueprint.get("/v1/models")
@requires(member, or_nothing=True)
@blueprint.response(200, ModelList)
def list_models() -> Json:
    """List the logical models. Without a token the list is empty: a 401 signs the client out."""
    return {"data": model_list.listing() if has_caller() else []}


blueprint.get("/v1/health", endpoint="versioned_health")(system.health)
blueprint.get("/health")(system.health)
