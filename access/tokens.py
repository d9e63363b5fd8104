"""The access and refresh tokens that we issue."""

from typing import Literal

import jwt
from flask import Flask
from flask_jwt_extended import JWTManager, create_access_token, create_refresh_token, decode_token
from flask_jwt_extended.exceptions import JWTExtendedException

from core.errors import Unauthenticated
from core.ids import digest
from models.accounts import Login, User
from storage.encryption import Vault

ISSUER = "rejoinder"
ACCESS_SECONDS = 3600
REFRESH_SECONDS = 30 * 86400
CLOCK_SKEW_SECONDS = 120


def install(app: Flask, vault: Vault) -> None:
    """A token names its key, so that those of both secrets work during a rotation."""
    keys = {digest(key.hex())[:8]: key.hex() for key in vault.keys_for("tokens")}
    name, signing_key = next(iter(keys.items()))
    app.config.update(
        JWT_SECRET_KEY=signing_key,
        JWT_ENCODE_ISSUER=ISSUER,
        JWT_DECODE_ISSUER=ISSUER,
        JWT_DECODE_LEEWAY=CLOCK_SKEW_SECONDS,
        JWT_ACCESS_TOKEN_EXPIRES=ACCESS_SECONDS,
        JWT_REFRESH_TOKEN_EXPIRES=REFRESH_SECONDS,
    )
    manager = JWTManager(app)
    manager.additional_headers_loader(lambda _: {"kid": name})
    manager.decode_key_loader(lambda header, _: keys.get(header.get("kid"), signing_key))


def access_token(login_id: str, user: User) -> str:
    claims = {"sid": login_id, "is_anonymous": user.anonymous}
    return str(create_access_token(user.id, additional_claims=claims))


def refresh_token(login: Login) -> str:
    return str(create_refresh_token(login.user_id, additional_claims={"sid": login.id}))


def read_login_id(token: str, kind: Literal["access", "refresh"]) -> str:
    try:
        claims = decode_token(token)
    except (jwt.InvalidTokenError, JWTExtendedException) as error:
        raise refusal(error) from None
    if claims["type"] != kind:
        raise Unauthenticated(f"This needs the {kind} token.")
    return str(claims["sid"])


def refusal(error: Exception | None = None) -> Unauthenticated:
    if isinstance(error, jwt.ExpiredSignatureError):
        return Unauthenticated("The token has expired.", code="token_expired")
    return Unauthenticated("The token or API key is not valid.")
