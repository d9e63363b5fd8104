"""Usage and cost, from the ledger."""

import peewee

from access.caller import member
from blueprints.http import Blueprint, caller, requires, services
from core.clock import now
from core.json import Json
from models import usage
from models.ledger import DAY, Spent
from schemas import usage as schemas
from schemas.http.envelopes import Error

blueprint = Blueprint("usage", Error, "/v1/usage", "Tokens and cost.")


@blueprint.get("")
@requires(member)
@blueprint.arguments(schemas.UsageQuery, location="query")
@blueprint.response(200, schemas.UsageReport)
def report(query: Json) -> Json:
    """Add up usage. An admin's login sees everyone's, a login its own, a key its project's."""
    since, until = query.get("since", now() - 31 * DAY), query.get("until", 2**62)

    def which(table: type[Spent]) -> peewee.Expression:
        condition: peewee.Expression = table.created_at.between(since, until - 1)
        if caller().project or not caller().user.admin:
            condition &= table.of(caller().owner)
        for name in query.keys() & {"user_id", "project_id"}:
            condition &= getattr(table, name) == query[name].lower()
        return condition

    services().ledger.flush()
    groups, total = usage.report(services().db, which, query["group_by"])
    return {"groups": groups, "total": total}
