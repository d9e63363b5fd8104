"""Projects: API keys with their settings."""

from typing import Any

from marshmallow import ValidationError, fields, validates_schema

from core.json import Json
from models.accounts import LIMITS
from schemas.admin.users import Limits
from schemas.http.fields import Name, Time
from schemas.http.paging import PageQuery, page_of


class ProjectQuery(PageQuery):
    all = fields.Boolean(
        load_default=False, metadata={"description": "For an admin's login, everyone's."}
    )
    user_id = Name(metadata={"description": "Only this user's. It implies `all`."})


class Cap(Limits):
    """An admin's limits on a key, which hold beside its owner's. Null is no limit."""

    @validates_schema
    def _require_a_limit(self, data: Json, **_: Any) -> None:
        if not data:
            raise ValidationError(f"Give at least one of {', '.join(LIMITS)}.")


class ProjectChange(Limits):
    name = Name()
    expires_at = Time(allow_none=True)
    admin = fields.Boolean(metadata={"description": "The key may manage providers and models."})


class NewProject(ProjectChange):
    name = Name(required=True)


class Project(ProjectChange):
    project_id = fields.String(attribute="id", dump_only=True)
    id = fields.String()
    key_hint = fields.String()
    user_id = fields.String()
    user_name = fields.String(allow_none=True)
    user_email = fields.String(allow_none=True)
    cap = fields.Nested(Cap, allow_none=True)
    spent_this_month_usd = fields.Float()
    created_at = Time()
    updated_at = Time()


class ProjectWithKey(Project):
    api_key = fields.String(metadata={"description": "Shown only now."})


ProjectPage = page_of(Project)
