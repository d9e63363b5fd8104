"""Assistants."""

from access import policy
from access.policy import CHANGE, USE, member
from blueprints.http import Blueprint, Page, caller, find, page, requires, rows, services
from blueprints.http.paging import filtered
from core.errors import Invalid
from core.json import Json
from core.owner import Owner
from engine.learning.bandit import AUTO
from models.accounts import Accounts, Assistant, Project
from models.files import VectorStore
from schemas.chat import assistants as schemas
from storage.table import with_archived_at

blueprint = Blueprint(
    "assistants", "/v1/assistants", "A prompt, a model and a preset under one name."
)


@blueprint.get("")
@requires(member)
@blueprint.arguments(schemas.AssistantQuery, location="query")
@blueprint.response(200, schemas.AssistantPage)
def list_assistants(query: Json) -> Page:
    """List the caller's assistants, newest first."""
    assistants = rows(USE, Assistant).where(Assistant.archived_at.is_null(not query["archived"]))
    return page(filtered(assistants, query, ["project_id"]), query)


@blueprint.post("")
@requires(member)
@blueprint.arguments(schemas.NewAssistant)
@blueprint.response(201, schemas.Assistant)
def create_assistant(body: Json) -> Assistant:
    """Create an assistant. One made with a key belongs to the key's project."""
    owner = caller().owner
    body["project_id"] = (
        find(USE, Project, body["project_id"]).id if "project_id" in body else owner.project_id
    )
    _check_title_model(body, body["project_id"])
    _check_tool_servers(body, [])
    _check_stores(body, body["project_id"], [])
    return services().db.insert(Assistant(user_id=owner.user_id, **body))


@blueprint.get("/<assistant_id>")
@requires(member)
@blueprint.response(200, schemas.Assistant)
def read_assistant(assistant_id: str) -> Assistant:
    """Read an assistant."""
    return find(USE, Assistant, assistant_id)


@blueprint.put("/<assistant_id>")
@requires(member)
@blueprint.arguments(schemas.AssistantChange)
@blueprint.response(200, schemas.Assistant)
def update_assistant(body: Json, assistant_id: str) -> Assistant:
    """Change or archive an assistant."""
    assistant = find(CHANGE, Assistant, assistant_id)
    if body.get("title_model") != assistant.title_model:
        _check_title_model(body, assistant.project_id)
    _check_tool_servers(body, assistant.tool_servers or [])
    _check_stores(body, assistant.project_id, assistant.vector_store_ids or [])
    return services().db.change(assistant, **with_archived_at(body))


@blueprint.delete("/<assistant_id>")
@requires(member)
@blueprint.response(204)
def delete_assistant(assistant_id: str) -> None:
    """Delete an assistant and all its conversations."""
    services().deleter.delete_assistant(find(CHANGE, Assistant, assistant_id))


def _check_title_model(body: Json, project_id: str | None) -> None:
    """Checked on saving, as a title is made in the background, where nobody sees an error."""
    if (name := body.get("title_model")) and name != AUTO:
        accounts = Accounts.load(services().db, Owner(caller().user.id, project_id))
        services().limits.check_background_model(accounts, name, "title_logical_model")


def _check_tool_servers(body: Json, before: list[str]) -> None:
    """Only added ones are checked, so a deleted server does not block saving the assistant."""
    added = [name for name in body.get("tool_servers") or () if name not in before]
    if added:
        services().tool_servers.named(caller().user, added, required_as="tool_servers")


def _check_stores(body: Json, project_id: str | None, before: list[str]) -> None:
    owner = caller().owner
    usable = policy.stores_for(owner.user_id, project_id).where(
        policy.allowed(owner, USE, VectorStore)
    )
    for store_id in set(body.get("vector_store_ids") or ()) - set(before):
        if not services().db.one(usable.where(VectorStore.id == store_id)):
            message = f"vector_store_ids: The assistant's project has no store '{store_id}'."
            raise Invalid(message, code="vector_store_not_found", field="vector_store_ids")
