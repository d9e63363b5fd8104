"""Usage and cost, from the ledger, as JSON or CSV."""

import csv
import io
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from flask import Response

from access import policy
from access.policy import member
from blueprints.http import Blueprint, caller, requires, services
from core.clock import DAY, now, start_of
from core.json import Json
from core.pacing import paced
from engine.billing import reports
from engine.billing.reports import END_OF_TIME, Selection
from models.accounts import Project, User
from schemas.admin import usage as schemas
from storage.failures import DatabaseFailure

blueprint = Blueprint("usage", "/v1/usage", "Tokens and cost.")

_USER = ("user_id", "user_name", "user_email")
_COLUMNS = {"user": _USER, "project": ("project_id", "project_name", "project_status", *_USER)}
_BUDGET = ("monthly_budget_usd", "spent_this_month_usd")
_NAMES = {"model", "provider", "project_name", "user_name", "user_email"}
_FIGURES = tuple(schemas.Totals().fields)
_GROUP = schemas.Group()

_MONTH = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    "|oct(ober)?|nov(ember)?|dec(ember)?"
)
# What starts with a letter and is still converted: a truth value, or a date such as SEPT2.
_CONVERTED = re.compile(rf"(true|false)\s*$|({_MONTH})\W*\d", re.IGNORECASE)
# Where the list separator is a semicolon, Excel ignores our quotes and starts a cell at these.
_INNER_FORMULA = re.compile(r'(?<=[;\t\r\n])(?=[ "]*[=+@-])')


@blueprint.get("")
@requires(member)
@blueprint.doc(responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}})
@blueprint.arguments(schemas.UsageQuery, location="query")
@blueprint.response(200, schemas.UsageReport)
def report(query: Json) -> Json | Response:
    """Add up usage. An admin's login sees everyone's, a login its own, a key its project's."""
    group_by, owner = query["group_by"], policy.overseen_spender(caller())
    whose = _filtered(Selection().of(owner) if owner else Selection(), query, "user_id")
    which = _filtered(whose, query, "project_id").between(*_period(query))
    with suppress(DatabaseFailure):  # a read-only database still has the earlier charges
        services().ledger.flush()
    groups, total = reports.report(services().db, which, group_by)
    _add_users(groups)
    if "project" in group_by:
        _add_projects(groups, whose)
    elif "user" in group_by:
        _add_users_budgets(groups, whose)
    if query["format"] == "csv":
        headers = {"Content-Disposition": 'attachment; filename="usage.csv"'}
        return Response(_as_csv(groups, group_by), 200, headers, "text/csv")
    return {"groups": groups, "total": total}


def _filtered(which: Selection, query: Json, name: str) -> Selection:
    return which.only(name, query[name].lower()) if name in query else which


def _period(query: Json) -> tuple[int, int]:
    if "month" in query:
        return query["month"], start_of("month", query["month"], ahead=1)
    return query.get("since", now() - 31 * DAY), query.get("until", END_OF_TIME)


def _add_users(groups: list[Json]) -> None:
    owned = [group for group in groups if "user" in group]
    users = User.by_id(services().db, (group["user"] for group in owned))
    for group in paced(owned):
        user = users.get(group["user"])
        group |= User.names(user) | {"monthly_budget_usd": user and user.monthly_budget_usd}


def _add_users_budgets(groups: list[Json], whose: Selection) -> None:
    """A key is not told what its user has spent through other keys."""
    spent = reports.spent_this_month_by(services().db, whose, "user")
    for group in paced(groups):
        group["spent_this_month_usd"] = None if caller().project else spent.get(group["user"], 0)


def _add_projects(groups: list[Json], whose: Selection) -> None:
    """Logins' calls have no project. A project is deleted only with its user."""
    projects = Project.by_id(services().db, (group["project"] for group in groups))
    spent = reports.spent_this_month_by(services().db, whose, "project")
    for group in paced(groups):
        project_id = group["project"]
        project = projects.get(project_id)
        group |= {
            "project_name": project and project.name,
            "project_status": project.status if project else project_id and "deleted",
            "monthly_budget_usd": project and project.limits.monthly_budget_usd,
            "spent_this_month_usd": project_id and spent.get(project_id, 0),
        }


def _as_csv(groups: list[Json], group_by: Sequence[str]) -> str:
    """A spreadsheet reads each name as text. There is no total, so that a column can be summed."""
    labels = dict.fromkeys(column for name in group_by for column in _COLUMNS.get(name, [name]))
    columns = [*labels, *_FIGURES, *(_BUDGET if "user_id" in labels else ())]
    file = io.StringIO()
    file.write("\ufeff")  # without this mark, Excel does not read UTF-8
    csv.writer(file).writerow(columns)
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
    for group in paced(groups):
        shown = _GROUP.dump(group)
        writer.writerow(_cell(column, shown.get(column)) for column in columns)
    return file.getvalue()


def _cell(column: str, value: Any) -> Any:
    if isinstance(value, float):
        return round(value, 12)  # 0.3, not 0.30000000000000004
    return _as_text(value) if value and column in _NAMES else value


def _as_text(name: str) -> str:
    """Quotes do not stop a formula from running, or 007 from becoming 7. An apostrophe does."""
    is_plain = name[0].isalpha() and not _CONVERTED.match(name)
    return ("" if is_plain else "'") + _INNER_FORMULA.sub("'", name)
