"""The call log."""

from collections.abc import Sequence
from contextlib import suppress

from access import policy
from access.policy import member
from blueprints.http import Blueprint, Page, caller, page, requires, services
from blueprints.http.paging import filtered
from core.ids import first_id_at, parse_id, time_of
from core.json import Json
from models.accounts import Project, User
from models.monitoring import FILTERS, CallRecord
from schemas.admin import call_log as schemas
from storage.failures import DatabaseFailure

blueprint = Blueprint("calls", "/v1/calls", "Each request for a model, without its content.")


@blueprint.get("")
@requires(member)
@blueprint.arguments(schemas.CallQuery, location="query")
@blueprint.response(200, schemas.CallPage)
def list_calls(query: Json) -> Page:
    """List calls, newest first. An admin sees all, a login its own, a key its project's."""
    with suppress(DatabaseFailure):  # a read-only database still has the earlier calls
        services().call_log.flush()
    calls = filtered(policy.overseen_calls(caller()), query, FILTERS)
    if "run_id" in query:
        calls = calls.where(CallRecord.id == (parse_id(query["run_id"]) or ""))
    if "since" in query:
        calls = calls.where(CallRecord.id >= first_id_at(query["since"]))
    if "until" in query:
        calls = calls.where(CallRecord.id < first_id_at(query["until"]))
    found = page(calls, query)
    return Page(_with_names(found.rows), found.next_cursor)


def _with_names(calls: Sequence[CallRecord]) -> list[Json]:
    db = services().db
    users = User.by_id(db, (call.user_id for call in calls))
    projects = Project.by_id(db, (call.project_id for call in calls))
    names: dict[str | None, str | None] = {key: u.name or u.email for key, u in users.items()}
    names |= {key: project.name for key, project in projects.items()}
    return [
        call.columns()
        | {"run_id": call.run_id, "created_at": time_of(call.id)}
        | {"user_name": names.get(call.user_id), "project_name": names.get(call.project_id)}
        for call in calls
    ]
