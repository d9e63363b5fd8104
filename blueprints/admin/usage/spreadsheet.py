"""A usage report as CSV, in which a spreadsheet reads each name as text."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from core.json import Json
from core.pacing import paced
from schemas.admin.usage import Group, Totals

_USER = ("user_id", "user_name", "user_email")
_COLUMNS = {"user": _USER, "project": ("project_id", "project_name", "project_status", *_USER)}
_BUDGET = ("monthly_budget_usd", "spent_this_month_usd")
_NAMES = {"model", "provider", "project_name", "user_name", "user_email"}
_FIGURES = tuple(Totals().fields)
_GROUP = Group()

_MONTH = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    "|oct(ober)?|nov(ember)?|dec(ember)?"
)
# What starts with a letter and is still converted: a truth value, or a date such as SEPT2.
_CONVERTED = re.compile(rf"(true|false)\s*$|({_MONTH})\W*\d", re.IGNORECASE)
# Where the list separator is a semicolon, Excel ignores our quotes and starts a cell at these.
_INNER_FORMULA = re.compile(r'(?<=[;\t\r\n])(?=[ "]*[=+@-])')


def document(groups: list[Json], group_by: Sequence[str]) -> str:
    """It has no row for the total, so that a column can be summed."""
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
