"""Logins, users and projects."""

from typing import Any

from marshmallow import fields, validate

from schemas.fields import Between, Choice, Name, Schema, Time, Whole
from schemas.paging import page_of

_EMAIL = validate.Regexp(r"^\s*[^@\s]+@[^@\s]+\s*$", error="Not a valid email address.")


def _password(**options: Any) -> fields.String:
    return fields.String(validate=validate.Length(8, 1024), load_only=True, **options)


class Credentials(Schema):
    email = Name(required=True)
    password = fields.String(required=True, validate=validate.Length(1, 1024))


class Refresh(Schema):
    refresh_token = Name(longest=4096, required=True, data_key="refreshToken")


class PasswordChange(Schema):
    current = fields.String(
        required=True, data_key="currentPassword", validate=validate.Length(1, 1024)
    )
    new = _password(required=True, data_key="newPassword")


class AccessToken(Schema):
    access = fields.String(data_key="accessToken")
    expires_in = fields.Integer(data_key="expiresIn")


class TokenPair(AccessToken):
    refresh = fields.String(data_key="refreshToken")


class Limits(Schema):
    """Null is no limit."""

    requests_per_minute = Whole(allow_none=True)
    monthly_budget_usd = Between(0, 1e9, allow_none=True)
    allowed_models = fields.List(Name(), allow_none=True, validate=validate.Length(max=1000))


class UserChange(Limits):
    email = Name(longest=120, validate=_EMAIL)
    password = _password()
    name = Name(shortest=0)
    avatar = Name(longest=2048, allow_none=True, validate=validate.URL(schemes={"http", "https"}))
    admin = fields.Boolean()
    active = fields.Boolean()
    guest = fields.Boolean(metadata={"description": "Limited by address, as sign-ups are."})
    tier = Choice("free", "pro")
    tier_expires_at = Time(allow_none=True)


class SignUp(Schema):
    email = Name(longest=120, required=True, validate=_EMAIL)
    password = _password(required=True)
    name = Name(shortest=0)


class NewUser(UserChange):
    email = Name(longest=120, required=True, validate=_EMAIL)
    password = _password(required=True)


class User(UserChange):
    id = fields.String()
    email = Name(allow_none=True)
    avatar = Name(longest=2048, allow_none=True)
    anonymous = fields.Boolean()
    createdAt = Time(attribute="created_at", dump_only=True)
    created_at = Time()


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


UserPage = page_of(User)
ProjectPage = page_of(Project)
