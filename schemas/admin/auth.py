"""Signing in and out."""

from marshmallow import fields, validate

from schemas.admin.users import Email, Password
from schemas.http.fields import EitherCase, Name, Schema


class Credentials(Schema):
    email = Name(required=True)
    password = fields.String(required=True, validate=validate.Length(1, 1024))


class Refresh(EitherCase):
    refresh_token = Name(longest=4096, required=True, data_key="refreshToken")


class PasswordChange(Schema):
    current = fields.String(
        required=True, data_key="currentPassword", validate=validate.Length(1, 1024)
    )
    new = Password(required=True, data_key="newPassword")


class AccessToken(Schema):
    """In both spellings, as the lite web client reads one on signing in and one on refreshing."""

    access = fields.String(data_key="accessToken")
    access_token = fields.String(attribute="access", dump_only=True)
    expiresIn = fields.Integer(attribute="expires_in", dump_only=True)
    expires_in = fields.Integer()


class TokenPair(AccessToken):
    refresh = fields.String(data_key="refreshToken")
    refresh_token = fields.String(attribute="refresh", dump_only=True)


class SignUp(Schema):
    email = Email(required=True)
    password = Password(required=True)
    name = Name(shortest=0)


class OidcOffer(Schema):
    enabled = fields.Boolean()
    label = fields.String(allow_none=True, metadata={"description": "Follows 'Sign in with'."})


class OidcStart(Schema):
    reauthenticate = fields.Boolean(
        load_default=False,
        metadata={"description": "Has the provider ask who it is, even if it knows the browser."},
    )


class OidcRedirect(Schema):
    url = fields.String(metadata={"description": "Where to send the browser."})
    attempt = fields.String(metadata={"description": "A secret to keep in that browser."})


class OidcFinish(Schema):
    """`state` and `code` are in the query that the provider sent the browser back with."""

    attempt = Name(longest=1024, required=True)
    state = Name(required=True)
    code = Name(longest=8192, required=True)
