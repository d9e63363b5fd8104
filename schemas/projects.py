"""Projects: API keys with their settings."""

from marshmallow import fields

from schemas.http.fields import Name, Time
from schemas.http.paging import page_of
from schemas.users import Limits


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
    created_at = Time()
    updated_at = Time()


class ProjectWithKey(Project):
    api_key = fields.String(metadata={"description": "Shown only now."})


ProjectPage = page_of(Project)
