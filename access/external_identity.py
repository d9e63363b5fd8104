"""Tokens from an external identity provider, such as Supabase, Auth0 or Keycloak."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import gevent
import jwt

from access import tokens
from access.caller import Caller
from core.clock import now
from core.errors import Conflict, Unavailable
from core.ids import digest
from core.json import Json
from models.accounts import RevokedToken, User
from settings import Settings
from storage.database import Database
from storage.failures import DatabaseFailure

BY_SECRET = ["HS256", "HS384", "HS512"]
BY_KEY = [*(f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)), "EdDSA"]
HEADERS = {"User-Agent": "rejoinder"}  # some hosts block Python's own
_GOOGLE = "https://accounts.google.com"
_REFETCH_SECONDS = 1  # so that made-up key ids cannot flood the identity provider


class ExternalIdentity:
    """Its users are known by issuer and subject alone. No claim links accounts or grants rights."""

    def __init__(self, db: Database, settings: Settings) -> None:
        self._db = db
        issuer = (settings.jwt_issuer or "").rstrip("/")
        # Auth0's ends in a slash.
        self._issuers = [issuer, f"{issuer}/"] if settings.accepts_external_tokens else []
        self._audience = None if settings.jwt_audience == "*" else settings.jwt_audience
        self._sign_in_client = settings.oidc_client_id
        self._allowed_emails = settings.oidc_allowed_emails
        self._secret = settings.jwt_secret
        url = settings.jwt_jwks_url
        self._keys = url and jwt.PyJWKClient(
            url, headers=HEADERS, timeout=5, cooldown_duration=_REFETCH_SECONDS
        )

    def issued(self, token: str) -> bool:
        with suppress(jwt.InvalidTokenError):
            return _unverified(token).get("iss") in self._issuers
        return False

    def caller(self, token: str) -> Caller:
        try:
            claims = self._verified(token)
        except (jwt.PyJWTError, TypeError, OverflowError) as error:
            raise tokens.refusal(error) from None
        revocation = RevokedToken(
            # Without the signature, which has several encodings.
            digest=digest(token.rpartition(".")[0]),
            expires_at=min(int(claims["exp"]) + tokens.CLOCK_SKEW_SECONDS, 2**40) * 1000,
        )
        if self._evades_sign_in(claims):
            raise tokens.refusal()
        user = self.user(claims)
        revoked = RevokedToken.select().where(RevokedToken.digest == revocation.digest)
        if self._db.all(revoked) or not user.active:
            raise tokens.refusal()
        return Caller(user, revocation=revocation)

    def user(self, claims: Json) -> User:
        """The user that verified claims identify, created if they are new."""
        identity = _identity(claims)
        profile = _profile(claims)
        known = User.select().where(User.identity == identity)
        if user := self._db.one(known):
            changes = {
                name: value for name, value in profile.items() if getattr(user, name) != value
            }
            with suppress(DatabaseFailure):  # they can still read from a read-only database
                self._db.change(user, **changes)
            user.__data__.update(changes)
            return user
        with suppress(Conflict):  # their first two requests came at once
            return self._db.insert(User(identity=identity, **profile))
        return self._db.all(known)[0]

    def revoke(self, revocation: RevokedToken) -> None:
        self._db.run(RevokedToken.delete().where(RevokedToken.expires_at < now()))
        with suppress(Conflict):
            self._db.insert(revocation)

    def _evades_sign_in(self, claims: Json) -> bool:
        """Someone whom the sign-in refuses can still get a token for its client elsewhere."""
        audience = claims.get("aud")
        audiences = audience if isinstance(audience, list) else [audience]
        clients = [*audiences, claims.get("azp"), claims.get("client_id")]
        if not (self._sign_in_client and self._sign_in_client in clients):
            return False
        # Many access tokens hold no email, so it is enough to have been let in before.
        known = User.select().where(User.identity == _identity(claims))
        return not is_allowed(claims, self._allowed_emails) and not self._db.all(known)

    def _verified(self, token: str) -> Json:
        header = jwt.get_unverified_header(token)
        key: Any
        if header.get("alg") in BY_SECRET and self._secret:
            key, algorithms = self._secret, BY_SECRET
        elif header.get("alg") in BY_KEY and self._keys:
            # Not the JWK itself, which stands for one algorithm even if it names none.
            key, algorithms = self._public_key(self._keys, header.get("kid")).key, BY_KEY
        else:
            raise jwt.InvalidAlgorithmError
        # Cognito's access tokens name their audience in `client_id`.
        given = _unverified(token)
        is_clients = "aud" not in given and given.get("client_id") == self._audience
        audience = None if is_clients else self._audience
        return verified_claims(token, key, algorithms, self._issuers, audience)

    def _public_key(self, keys: jwt.PyJWKClient, key_id: str | None) -> jwt.PyJWK:
        try:
            if key_id is None:
                return keys.get_signing_keys()[0]
            with suppress(jwt.PyJWKClientError):
                return keys.get_signing_key(key_id)
            gevent.sleep(_REFETCH_SECONDS)  # the key may be newer than our cached set
            return keys.get_signing_key(key_id)
        except (jwt.PyJWKClientConnectionError, ValueError) as error:
            message = "The identity provider's keys cannot be fetched."
            raise Unavailable(message, retry_after=5) from error


def verified_claims(
    token: str, key: Any, algorithms: list[str], issuers: list[str], audience: str | None
) -> Json:
    claims = jwt.decode(
        token,
        key,
        algorithms,
        audience=audience,
        issuer=issuers,
        leeway=tokens.CLOCK_SKEW_SECONDS,
        options={"require": ["iss", "sub", "exp", "iat"], "verify_aud": bool(audience)},
    )
    if not claims["sub"]:
        raise jwt.MissingRequiredClaimError("sub")
    return claims


def is_allowed(claims: Json, allowed: Sequence[str]) -> bool:
    """By an address that the provider has verified. Anyone can type another's into a profile."""
    if "*" in allowed:
        return True
    email = claims.get("email")
    # Cognito's is a string, and Entra has a claim of its own.
    verified = claims.get("email_verified", claims.get("xms_edov")) in (True, "true", "1")
    # Some non-ASCII letters, such as the Kelvin sign, lower-case to ASCII ones.
    if not (verified and isinstance(email, str) and email.isascii()):
        return False
    # A private Google account can have an address at a company, and outlasts the job.
    is_managed = claims.get("iss") != _GOOGLE or "hd" in claims
    domain = email.lower().partition("@")[2]
    return email.lower() in allowed or (is_managed and f"*@{domain}" in allowed)


def _identity(claims: Json) -> str:
    return digest(claims["iss"], claims["sub"])


def _unverified(token: str) -> Json:
    return jwt.decode(token, options={"verify_signature": False})


def _profile(claims: Json) -> Json:
    more = claims.get("user_metadata")
    all_claims = (more if isinstance(more, dict) else {}) | claims
    sources = {
        "email": ("email",),
        "name": ("name", "full_name", "preferred_username"),
        "avatar": ("picture", "avatar_url"),
    }
    profile: Json = {"anonymous": claims.get("is_anonymous") is True}
    for column, names in sources.items():
        texts = (text for text in map(all_claims.get, names) if text and isinstance(text, str))
        if text := next(texts, None):
            profile[column] = text[: 2048 if column == "avatar" else 255]
    return profile
