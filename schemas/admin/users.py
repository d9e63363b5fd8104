"""Users."""

from functools import partial

from marshmallow import fields, validate

from schemas.http.fields import BoundedFloat, BoundedInt, BoundedList, Choice, Name, Schema, Time
from schemas.http.paging import page_of

_ADDRESS = validate.Regexp(r"^\s*[^@\s]+@[^@\s]+\s*$", error="Not a valid email address.")

Email = partial(Name, longest=120, validate=_ADDRESS)
Password = partial(fields.String, validate=validate.Length(8, 1024), load_only=True)


class Limits(Schema):
    """Null is no limit."""

    requests_per_minute = BoundedInt(allow_none=True)
    monthly_budget_usd = BoundedFloat(0, 1e9, allow_none=True)
    allowed_models = BoundedList(Name(), 1000, allow_none=True)


class UserChange(Limits):
    email = Email()
    password = Password()
    name = Name(shortest=0)
    avatar = Name(longest=2048, allow_none=True, validate=validate.URL(schemes={"http", "https"}))
    admin = fields.Boolean()
    active = fields.Boolean()
    guest = fields.Boolean(metadata={"description": "Limited by address, as sign-ups are."})
    tier = Choice("free", "pro")
    tier_expires_at = Time(allow_none=True)


class NewUser(UserChange):
    email = Email(required=True)
    password = Password(required=True)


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
