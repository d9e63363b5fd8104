"""The messages API: a send is accepted at once, and its events are read separately."""

from contextlib import ExitStack, suppress
from dataclasses import replace

from flask import Response, current_app

from access import policy
from access.policy import USE, anyone, member
from blueprints.chat.render import MessageEvents
from blueprints.chat.thinkingml import ThinkingMl
from blueprints.http import Blueprint, caller, calls_model, find, requires, services
from blueprints.http.starting import set_run_headers, start
from core.errors import Invalid, Malformed
from core.ids import bare
from core.json import Json
from core.messages import Message, Native
from core.request import Tool
from engine.catalogue.lookup import EmptyCatalogue
from engine.catalogue.routes import LogicalModel
from engine.chat.planner import RunRequest
from models.conversations import Conversation, is_uuid
from models.runs import Run, RunInfo
from schemas.chat import mobile as schemas
from schemas.chat.mobile import payloads
from schemas.chat.runs import EventsQuery
from schemas.gateway.chat_completions.sampling import chat_request
from schemas.http.envelopes import MessagesError

blueprint = Blueprint(
    "messages", "/api/v1", "Send now, read the events from any worker.", MessagesError
)

_NOT_WITH_PAYLOAD = (
    *("text", "messages", "system_prompt", "tools", "tool_choice"),
    *("temperature", "top_p", "max_tokens"),
)


@blueprint.post("/messages")
@calls_model("chat")
@requires(anyone)
@blueprint.arguments(schemas.MessageCreateRequest)
@blueprint.response(202, schemas.MessageCreateResponse)
def send(body: Json) -> Json:
    """Send a message. `text` continues the conversation; `messages` is the whole context."""
    wanted = _payload_request(body) if body.keys() & {"payload", "dialect"} else _chat_request(body)
    name, metadata = body.get("conversation_id", ""), body.get("metadata")
    conversation = services().conversations.find_or_draft(
        caller().owner, name if is_uuid(name) else None
    )
    started = start(replace(wanted, conversation=conversation, metadata=metadata, stream=False))
    assert started.conversation
    message_id = bare(started.info.id)
    return {"message_id": message_id, "conversation_id": started.conversation.public_uuid}


@blueprint.get("/messages/<message_id>/events")
@requires(anyone)
@blueprint.arguments(EventsQuery, location="query")
@blueprint.streams("status, content_delta, heartbeat, then completed or error.")
@blueprint.response(200)
def events(query: Json, message_id: str) -> Response:
    """Read a message's events, live or late, from the start or after Last-Event-ID."""
    run = find(USE, Run, message_id, "message")
    markup = ThinkingMl() if services().settings.reply_format == "thinkingml" else None
    set_run_headers(run.id, Conversation.by_id(services().db, run.conversation_id))
    with ExitStack() as slot:
        slot.enter_context(services().throttles.open_stream(caller(), run.id))
        response = MessageEvents(RunInfo.of(run), markup).response(run, query.get("after"))
        response.call_on_close(slot.pop_all().close)
    return response


@blueprint.get("/llm/models")
@requires(anyone)
@blueprint.response(200, schemas.AllowedModels)
def allowed_models() -> Json:
    """List the names that `model` may take."""
    models = []
    with suppress(EmptyCatalogue):
        models = [
            _described(m) for m in services().catalogue.models("nlp") if caller().may_use(m.name)
        ]
    return {"total": len(models), "data": models}


@blueprint.get("/base/userinfo")
@requires(member, "token")
@blueprint.response(200, schemas.UserInfoAnswer)
def user_info() -> Json:
    """Read the caller's account. The credential may also come in a `token` header."""
    user, is_admin = caller().user, policy.is_operator(caller())
    account = {"id": user.id, "username": user.name or user.email or user.id, "email": user.email}
    rights = {"roles": ["admin"] if is_admin else [], "is_superuser": is_admin}
    return {"data": account | rights | {"avatar": user.avatar, "is_active": user.active}}


def _chat_request(body: Json) -> RunRequest:
    given: list[Message] = body.get("messages", [])
    if not given and "text" not in body:
        raise Malformed([(("text",), "Give text or messages.")])
    model = _model(body)
    messages = [m for m in given if body["skip_prompt"] or m.role != "system"]
    if "text" in body and not (messages and messages[-1] == Message.of("user", body["text"])):
        messages.append(Message.of("user", body["text"]))
    if all(message.role == "system" for message in messages):
        raise Malformed([(("messages",), "Must hold more than system messages.")])
    if prompt := body.get("system_prompt"):
        messages.insert(0, Message.of("system", prompt))
    tools = list(map(_tool, body.get("tools", ())))
    return RunRequest(
        chat_request(body | {"messages": messages, "tools": tools}),
        model,
        default_prompt=services().settings.system_prompt,
        skip_prompt=body["skip_prompt"] or bool(prompt),
        use_history=not given,
    )


def _payload_request(body: Json) -> RunRequest:
    for name in ("dialect", "payload"):
        if name not in body:
            raise Invalid(
                f"{name} is required in payload mode.", code=f"{name}_required", field=name
            )
    policy.check_may_send_payloads(caller())
    model = _model(body)
    if clash := [name for name in _NOT_WITH_PAYLOAD if name in body]:
        raise Invalid(f"payload cannot go with {', '.join(clash)}.", code="payload_mode_conflict")
    request = payloads.verbatim_request(body["dialect"], body["payload"])
    inputs = payloads.last_user_message(body["dialect"], body["payload"])
    return RunRequest(request, model, skip_prompt=True, inputs=(inputs,))


def _model(body: Json) -> str:
    name: str = body.get("model", "")
    if not name:
        raise Invalid("model is required.", code="model_required", field="model")
    if body.get("metadata", {}).get("model") not in (None, "", name):
        raise Invalid("model differs from metadata.model.", code="model_conflict", field="model")
    for candidate in (name, name.removeprefix("global:")):
        if services().catalogue.routes(candidate) and caller().may_use(candidate):
            return candidate
    message = f"The model '{name}' is not among those of /api/v1/llm/models."
    raise Invalid(message, code="model_not_allowed", field="model")


def _tool(tool: Tool | Native | str) -> Tool | Native:
    if not isinstance(tool, str):
        return tool
    named: dict[str, Tool] = current_app.extensions["named_tools"]
    if tool not in named:
        raise Invalid(
            f"There is no tool named '{tool[:100]}'.", code="tool_not_found", field="tools"
        )
    return named[tool]


def _described(model: LogicalModel) -> Json:
    first, default = model.routes[0], services().catalogue.default("nlp")
    return {
        "name": model.name,
        "default_model": first.entry.key,
        "candidates": list(dict.fromkeys(route.entry.key for route in model.routes)),
        "provider": first.provider.kind,
        "dialect": first.target.dialect,
        "is_default": default is not None and default.name == model.name,
        "capabilities": {
            "supports_tools": first.facts.takes_tools is not False,
            "supports_vision": bool(first.facts.takes_images),
            "max_output_tokens": first.facts.max_tokens,
        },
    }
