"""Users."""

from typing import Any

from marshmallow import fields, validate

from schemas.http.fields import BoundedFloat, BoundedInt, BoundedList, Choice, Name, Schema, Time
from schemas.http.paging import page_of

EMAIL = validate.Regexp(r"^\s*[^@\s]+@[^@\s]+\s*$", error="Not a valid email address.")


def password_field(**options: Any) -> fields.String:
    return fields.String(validate=validate.Length(8, 1024), load_only=True, **options)


class Limits(Schema):
    """Null is no limit."""

    requests_per_minute = BoundedInt(allow_none=True)
    monthly_budget_usd = BoundedFloat(0, 1e9, allow_none=True)
    allowed_models = BoundedList(Name(), 1000, allow_none=True)


class UserChange(Limits):
    email = Name(longest=120, validate=EMAIL)
    password = password_field()
    name = Name(shortest=0)
    avatar = Name(longest=2048, allow_none=True, validate=validate.URL(schemes={"http", "https"}))
    admin = fields.Boolean()
    active = fields.Boolean()
    guest = fields.Boolean(metadata={"description": "Limited by address, as sign-ups are."})
    tier = Choice("free", "pro")
    tier_expires_at = Time(allow_none=True)


class NewUser(UserChange):
    email = Name(longest=120, required=True, validate=EMAIL)
    password = password_field(required=True)


class User(UserChange):
    id = fields.String()
    email = Name(allow_none=True)
    avatar = Name(longest=2048, allow_none=True)
    anonymous = fields.Boolean()
    has_password = fields.Function(
        lambda user: user.password_hash is not None,
        metadata={"type": "boolean", "description": "False for an external identity."},
    )
    createdAt = Time(attribute="created_at", dump_only=True)
    created_at = Time()


UserPage = page_of(User)
