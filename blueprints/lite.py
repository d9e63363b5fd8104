"""Where the lite API's web client differs from /v1. The rest of /lite/v1 is /v1 mounted again."""

from access.caller import member
from blueprints import model_list
from blueprints.conversations import ONE, own_conversation
from blueprints.http import Blueprint, caller, requires, services
from core.json import Json
from models.conversations import Conversation
from models.history import StoredMessage
from schemas import lite as schemas
from schemas.conversations import Conversation as ConversationSchema
from schemas.http.envelopes import Error
from schemas.model_list import ModelList

blueprint = Blueprint("lite", Error, "/lite/v1", "Bare lists for the lite web client.")

_MAX_CONVERSATIONS = 1000


@blueprint.get("/conversations")
@requires(member)
@blueprint.response(200, ConversationSchema(many=True))
def list_conversations() -> list[Conversation]:
    """List the thousand most recently active conversations."""
    return services().db.all(Conversation.recent(caller().owner, False).limit(_MAX_CONVERSATIONS))


@blueprint.get(f"/conversations{ONE}/messages")
@requires(member)
@blueprint.response(200, schemas.LiteMessage(many=True))
def list_messages(conversation_id: str) -> list[StoredMessage]:
    """List messages, oldest first."""
    return services().histories.of(own_conversation(conversation_id)).chosen_messages()


@blueprint.get("/models")
@requires(member)
@blueprint.response(200, ModelList)
def list_models() -> Json:
    """List the logical models."""
    return model_list.listing()
