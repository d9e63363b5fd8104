"""Usage and cost, from the ledger."""

from access.caller import member
from blueprints.http import Blueprint, caller, requires, services
from core.clock import now
from core.json import Json
from models.ledger import DAY, Charge
from schemas import usage as schemas
from schemas.http.envelopes import Error

blueprint = Blueprint("usage", Error, "/v1/usage", "Tokens and cost.")


@blueprint.get("")
@requires(member)
@blueprint.arguments(schemas.UsageQuery, location="query")
@blueprint.response(200, schemas.UsageReport)
def report(query: Json) -> Json:
    """Add up usage. An admin's login sees everyone's, a login its own, a key its project's."""
    which = Charge.created_at.between(
        query.get("since", now() - 31 * DAY), query.get("until", 2**62) - 1
    )
    if caller().project or not caller().user.admin:
        which &= Charge.of(caller().owner)
    for name in query.keys() & {"user_id", "project_id"}:
        which &= getattr(Charge, name) == query[name].lower()
    services().ledger.flush()
    groups = services().db.all(Charge.totals(which, query["group_by"]))
    return {"groups": groups, "total": services().db.all(Charge.totals(which, []))[0]}
