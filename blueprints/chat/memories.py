"""Seeing and erasing what is remembered."""

from access import policy
from access.policy import USE, member
from blueprints.http import Blueprint, Page, caller, page, requires, services
from core.errors import Invalid
from core.json import Json
from models.learning import Memory
from schemas.chat import memories as schemas

blueprint = Blueprint("memories", "/v1/memories", "Facts kept from one conversation for the next.")


@blueprint.get("")
@requires(member)
@blueprint.arguments(schemas.MemoryQuery, location="query")
@blueprint.response(200, schemas.MemoryPage)
def list_memories(query: Json) -> Page:
    """List a namespace's memories, newest first."""
    usable = policy.allowed(caller().owner, USE, Memory)
    return page(Memory.select().where(Memory.named(usable, _name(query))), query)


@blueprint.delete("")
@requires(member)
@blueprint.arguments(schemas.NamespaceQuery, location="query")
@blueprint.response(204)
def erase_memories(query: Json) -> None:
    """Erase a namespace's memories."""
    if caller().project and not (query["all"] or "user_id" in query):
        raise Invalid("A key has no memory of its own. Give user_id, or all=true.", field="user_id")
    services().memories.forget_all(caller().owner, _name(query))


@blueprint.delete("/<int:memory_id>")
@requires(member)
@blueprint.response(204)
def erase_memory(memory_id: int) -> None:
    """Erase one memory."""
    services().memories.forget(caller().owner, memory_id)


def _name(query: Json) -> str | None:
    name: str | None = query.get("user_id", None if query["all"] else "")
    return name
