"""Signing in and out."""

from marshmallow import fields, validate

from schemas.http.fields import Name, Schema
from schemas.users import EMAIL, password_field


class Credentials(Schema):
    email = Name(required=True)
    password = fields.String(required=True, validate=validate.Length(1, 1024))


class Refresh(Schema):
    refresh_token = Name(longest=4096, required=True, data_key="refreshToken")


class PasswordChange(Schema):
    current = fields.String(
        required=True, data_key="currentPassword", validate=validate.Length(1, 1024)
    )
    new = password_field(required=True, data_key="newPassword")


class AccessToken(Schema):
    access = fields.String(data_key="accessToken")
    expires_in = fields.Integer(data_key="expiresIn")


class TokenPair(AccessToken):
    refresh = fields.String(data_key="refreshToken")


class SignUp(Schema):
    email = Name(longest=120, required=True, validate=EMAIL)
    password = password_field(required=True)
    name = Name(shortest=0)
