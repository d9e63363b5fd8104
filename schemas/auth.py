"""Signing in and out."""

from marshmallow import fields, validate

from schemas.http.fields import EitherCase, Name, Schema
from schemas.users import EMAIL, password_field


class Credentials(Schema):
    email = Name(required=True)
    password = fields.String(required=True, validate=validate.Length(1, 1024))


class Refresh(EitherCase):
    refresh_token = Name(longest=4096, required=True, data_key="refreshToken")


class PasswordChange(Schema):
    current = fields.String(
        required=True, data_key="currentPassword", validate=validate.Length(1, 1024)
    )
    new = password_field(required=True, data_key="newPassword")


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
    email = Name(longest=120, required=True, validate=EMAIL)
    password = password_field(required=True)
    name = Name(shortest=0)
