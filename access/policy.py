"""Who may do what. Nothing else compares a row's owner with a caller.

A **role** says which routes a caller may call. A **right** says what they may do with one row.
To give a right to someone besides a row's owner, add a rule to `_RULES`. A new right is a member
of `Right`, which owners have until a rule says otherwise.
"""

from collections.abc import Callable, Iterable, Mapping
from enum import Enum, auto
from functools import cache
from typing import Any, TypeVar

import peewee

from access.caller import Caller
from core.errors import Forbidden, Invalid, NotFound
from core.ids import digest, parse_id
from core.owner import Owner
from models.accounts import Assistant, Project, User
from models.conversations import Conversation, Namespace, is_uuid
from models.files import StoredFile, VectorStore
from models.learning import Memory
from models.monitoring import CallRecord
from models.tools import ToolServer
from storage.database import Database
from storage.statements import Statement, prepared
from storage.table import Table

T = TypeVar("T", bound=Table)

# Roles. Each raises for a caller who lacks it, and its docstring goes into the API reference.

Role = Callable[[Caller], None]


def anyone(caller: Caller) -> None:
    """Any credential, an anonymous token included."""


def member(caller: Caller) -> None:
    """A login or an API key."""
    if caller.user.anonymous:
        raise Forbidden("Anonymous callers cannot use this route.", code="anonymous_access_denied")


def login(caller: Caller) -> None:
    """A login. An API key cannot do this."""
    member(caller)
    if caller.project:
        raise Forbidden("This needs a login. An API key cannot do it.")


def admin(caller: Caller) -> None:
    """An admin's login."""
    login(caller)
    if not caller.user.admin:
        raise Forbidden("This needs an admin's login.")


def operator(caller: Caller) -> None:
    """An admin's login, or an admin's key made with `admin: true`."""
    member(caller)
    if not is_operator(caller):
        raise Forbidden("This needs an admin's login, or an admin's key made with `admin: true`.")


def is_admin(caller: Caller) -> bool:
    return caller.user.admin and not caller.project


def is_operator(caller: Caller) -> bool:
    return caller.user.admin and (caller.project is None or caller.project.admin)


def is_guest(user: User) -> bool:
    """Anyone can become one, where the operator allows it."""
    return user.guest or user.anonymous


# Rights to rows.


class Right(Enum):
    USE = auto()  # read it, search it, chat with it, or name it in something of one's own
    CHANGE = auto()  # edit it, add to it, stop it or delete it


USE, CHANGE = Right.USE, Right.CHANGE


def _own(owner: Owner, table: Any) -> Any:
    """A login has all of its user's rows, and a key those of its project."""
    users = table.user_id == owner.user_id
    project_id = table.id if table is Project else table.project_id
    return users & (project_id == owner.project_id) if owner.project_id else users


def owns(owner: Owner, whose: Owner) -> bool:
    """The same as `_own`, for what has no row, such as a light run."""
    return owner.user_id == whose.user_id and owner.project_id in (None, whose.project_id)


def _within_reach(user_id: str, project_id: str | None, table: Any) -> Any:
    """What belongs to no project is there for all of its user's projects."""
    is_near = table.project_id.is_null() | (table.project_id == project_id)
    return (table.user_id == user_id) & is_near


def _own_or_of_no_project(owner: Owner, table: Any) -> Any:
    if owner.project_id:
        return _within_reach(owner.user_id, owner.project_id, table)
    return _own(owner, table)


# Who has a right, where that is not `_own`. A rule gives a condition on its table. It is also
# compiled into prepared statements, so it may only compare the owner's ids with columns.
_RULES: Mapping[tuple[type[Table], Right], Callable[[Owner, Any], Any]] = {
    (Assistant, USE): _own_or_of_no_project,
}
# Rows that no request can name, whatever its rights.
_NAMEABLE: Mapping[type[Table], Any] = {
    Conversation: Conversation.listed,
    Project: Project.key_digest.is_null(False),
}
# For someone who can see a row, but lacks the right that they need.
_REFUSALS: Mapping[type[Table], str] = {
    Assistant: "Other projects share this assistant, so changing it needs a login.",
    Project: "Only its owner can change a project or replace its key. An admin can revoke it, or"
    " limit it with PUT /v1/projects/{id}/cap.",
}
_NOUNS: Mapping[type[Table], str] = {StoredFile: "File", VectorStore: "Vector store"}


def allowed(owner: Owner, right: Right, table: type[Table]) -> peewee.Expression:
    """True of the rows to which the owner has this right."""
    condition: peewee.Expression = _RULES.get((table, right), _own)(owner, table)
    return condition & _NAMEABLE[table] if table in _NAMEABLE else condition


def rows(owner: Owner, right: Right, table: type[T]) -> "peewee.ModelSelect[T]":
    return table.select().where(allowed(owner, right, table))


def lookup(db: Database, owner: Owner, right: Right, table: type[T], name: str | int) -> T | None:
    """By its id. A conversation may also be named by its alias."""
    if table is Conversation:
        return _conversation(db, owner, right, str(name))  # type: ignore[return-value]
    key = name if table in (StoredFile, VectorStore, Memory) else parse_id(str(name))
    return db.one(rows(owner, right, table).where(table._meta.fields["id"] == key))


def find(
    db: Database, owner: Owner, right: Right, table: type[T], name: str | int, noun: str = ""
) -> T:
    """A row that the owner may not even use is refused in the same words as a missing one."""
    if row := lookup(db, owner, right, table, name):
        return row
    if right is not USE and table in _REFUSALS and lookup(db, owner, USE, table, name):
        raise Forbidden(_REFUSALS[table])
    raise NotFound(f"{noun or _NOUNS.get(table, table.__name__)} not found")


def _conversation(db: Database, owner: Owner, right: Right, name: str) -> Conversation | None:
    ids = (owner.user_id, owner.project_id)
    found = db.one(_conversations_by("id", right)(*ids, name.lower())) if is_uuid(name) else None
    return found or db.one(_conversations_by("alias_digest", right)(*ids, digest(name)))


@cache
def _conversations_by(column: str, right: Right) -> Callable[..., Statement[Conversation]]:
    @prepared
    def query(user_id: str, project_id: str | None, key: str) -> Iterable[Conversation]:
        theirs = rows(Owner(user_id, project_id), right, Conversation)
        # So a login prefers its own alias to one of its projects'.
        return theirs.where(getattr(Conversation, column) == key).order_by(Conversation.alias_scope)

    return query


# What admins oversee. That is never the content of a chat.


def overseen_spender(caller: Caller) -> Owner | None:
    """Whose usage it may see. None is everyone's."""
    return None if is_admin(caller) else caller.owner


def overseen_calls(caller: Caller) -> "peewee.ModelSelect[CallRecord]":
    return CallRecord.select() if is_operator(caller) else rows(caller.owner, USE, CallRecord)


def overseen_projects(caller: Caller) -> "peewee.ModelSelect[Project]":
    """Those that it may read, and cap or revoke if its role lets it."""
    if is_admin(caller):
        return Project.select().where(_NAMEABLE[Project])
    return rows(caller.owner, USE, Project)


def overseen_project(db: Database, caller: Caller, project_id: str) -> Project:
    query = overseen_projects(caller).where(Project.id == parse_id(project_id))
    return db.find(query, "Project not found")


def changeable_project(db: Database, caller: Caller, project_id: str) -> Project:
    """Not for an admin: with a new key, they could read the owner's conversations."""
    if project := lookup(db, caller.owner, CHANGE, Project, project_id):
        return project
    overseen_project(db, caller, project_id)
    raise Forbidden(_REFUSALS[Project])


# What an assistant may reach.


def stores_for(user_id: str, project_id: str | None) -> "peewee.ModelSelect[VectorStore]":
    """Those that an assistant of this user and project may search. Never another project's, as
    every key of its user may use an assistant of no project."""
    return VectorStore.select().where(_within_reach(user_id, project_id, VectorStore))


def stores_of(assistant: Assistant) -> "peewee.ModelSelect[VectorStore]":
    named = VectorStore.id.in_(assistant.vector_store_ids or [])
    return stores_for(assistant.user_id, assistant.project_id).where(named)


def files_made_with(store: VectorStore) -> "peewee.ModelSelect[StoredFile]":
    """Those that may be deleted with it. Whoever may change a store can mark any file in it."""
    same_project = StoredFile.project_id == store.project_id
    return StoredFile.select().where(StoredFile.user_id == store.user_id, same_project)


def check_may_join(assistant: Assistant, project_id: str | None) -> None:
    """Whether it may begin to answer in a conversation of this project."""
    if project_id and assistant.project_id not in (None, project_id):
        raise Forbidden("The assistant does not belong to this project.")
    if assistant.archived_at:
        raise Invalid("The assistant is archived.", field="assistant_id")


def answering_assistant(
    db: Database, named: Assistant | None, conversation: Conversation | None
) -> Assistant | None:
    """The one that a request names, or else its conversation's."""
    own_id = conversation.assistant_id if conversation and not conversation.is_draft else None
    if named and named.id != own_id:
        check_may_join(named, conversation.project_id if conversation else None)
    if named or own_id is None:
        return named
    own = Assistant.select().where(Assistant.id == own_id)
    return db.find(own, "The conversation's assistant has been deleted.")


# What has no owner, or no row.


def may_use_tool_server(user: User, server: ToolServer) -> bool:
    if server.allowed_users is None:
        return not is_guest(user)
    return user.id in server.allowed_users


def may_see_tool_server(caller: Caller, server: ToolServer) -> bool:
    return is_operator(caller) or may_use_tool_server(caller.user, server)


def tool_servers_seen(db: Database, caller: Caller) -> "peewee.ModelSelect[ToolServer]":
    servers = ToolServer.without_tools()
    if is_operator(caller):
        return servers
    usable = [one.id for one in db.all(servers) if may_use_tool_server(caller.user, one)]
    return servers.where(ToolServer.id.in_(usable))


def check_may_make_key(user: User, is_admin_key: bool) -> None:
    if is_admin_key and not user.admin:
        raise Forbidden("Only an admin can make an admin key.", field="admin")


def check_may_send_payloads(caller: Caller) -> None:
    if caller.user.anonymous or not caller.user.is_pro:
        raise Forbidden("Payload mode needs a Pro account.", code="entitlement_required")


def memory_namespace(caller: Caller, name: str | None) -> Namespace | None:
    """Where its memories are kept. A request with an API key must name a user to have any."""
    if caller.user.anonymous or (caller.project and not name):
        return None
    return Namespace(caller.owner.project_id, name or "")
