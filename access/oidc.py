"""Signing in through OpenID Connect: the authorization code flow, with PKCE.

The server keeps nothing between the two steps. The browser holds the attempt's secrets, encrypted,
so any worker can finish it, and no other browser can.
"""

import base64
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any
from urllib.parse import quote

import gevent
import jwt
import msgspec
import requests
from cryptography.fernet import Fernet, InvalidToken, MultiFernet

from access.external_identity import (
    BY_KEY,
    BY_SECRET,
    HEADERS,
    ExternalIdentity,
    is_allowed,
    verified_claims,
)
from access.logins import Logins, Tokens
from core.errors import BadGateway, Forbidden, Unauthenticated, Unavailable
from core.json import Json
from core.logs import log_problem
from settings import Settings
from storage.encryption import Vault

ATTEMPT_SECONDS = 1800  # time to reset a password or set up a second factor on the way
TIMEOUT_SECONDS = 10
_BASIC, _POST = "client_secret_basic", "client_secret_post"
_Url = Annotated[str, msgspec.Meta(pattern="^https?://")]
_random = partial(secrets.token_urlsafe, 32)


class ProviderFailure(Exception):
    """The message is for the operator, and holds no secret."""


class ProviderDown(ProviderFailure):
    """It gave no answer, or one that could not be read."""


class CodeRefused(ProviderFailure):
    """The code is used, too old, or of another attempt."""


@dataclass(frozen=True, repr=False)
class SignInSecrets:
    """The secrets of one sign-in."""

    state: str = field(default_factory=_random)
    nonce: str = field(default_factory=_random)
    verifier: str = field(default_factory=_random)


class Metadata(msgspec.Struct, frozen=True):
    issuer: str
    authorization_endpoint: _Url
    token_endpoint: _Url
    jwks_uri: _Url
    userinfo_endpoint: _Url | None = None
    token_endpoint_auth_methods_supported: list[str] | None = None
    code_challenge_methods_supported: list[str] | None = None


class Grant(msgspec.Struct, frozen=True):
    id_token: str
    access_token: str = ""


@dataclass(frozen=True)
class IdentityProvider:
    """Nothing is cached. Sign-ins are rare, and so a new key or an outage shows at once."""

    settings: Settings
    metadata: Metadata

    @classmethod
    def discover(cls, settings: Settings) -> "IdentityProvider":
        issuer = str(settings.jwt_issuer).rstrip("/")
        url = f"{issuer}/.well-known/openid-configuration"
        with _calling(url):
            metadata = msgspec.convert(_get(url), Metadata)
        if metadata.issuer.rstrip("/") != issuer:
            # Entra's `common` and `organizations` name a template, which no token matches.
            hint = ", with your tenant's id" if "{tenantid}" in metadata.issuer else ""
            raise ProviderFailure(f"Set REJOINDER_JWT_ISSUER to {metadata.issuer}{hint}.")
        return cls(settings, metadata)

    def authorization_url(self, attempt: SignInSecrets, reauthenticate: bool) -> str:
        with self._client("none") as client:
            url, _ = client.create_authorization_url(
                self.metadata.authorization_endpoint,
                state=attempt.state,
                nonce=attempt.nonce,
                code_verifier=attempt.verifier,
                scope="openid email profile",
                prompt="login" if reauthenticate else None,
            )
        return str(url)

    def exchange(self, code: str, attempt: SignInSecrets) -> Grant:
        """A client may be registered for one way to send its secret, and no metadata says which."""
        from authlib.integrations.base_client import OAuthError  # type: ignore[import-untyped]  # noqa: PLC0415

        url = self.metadata.token_endpoint
        for method in self._auth_methods():
            try:
                with _calling(url), self._client(method) as client:
                    answer = client.fetch_token(
                        url, code=code, code_verifier=attempt.verifier, allow_redirects=False
                    )
                    return msgspec.convert(dict(answer), Grant)
            except OAuthError as error:
                reason = f"{error.error}: {error.description}"
                for secret in filter(None, (self.settings.oidc_client_secret, attempt.verifier)):
                    reason = reason.replace(secret, "[hidden]")
                reason = reason.replace(code, "[hidden]")[:300]
                if error.error == "invalid_grant":
                    raise CodeRefused(f"The provider refuses the code ({reason}).") from None
        advice = "Check REJOINDER_OIDC_CLIENT_ID, _CLIENT_SECRET and _REDIRECT_URI."
        raise ProviderFailure(f"The provider refuses the client ({reason}). {advice}")

    def claims(self, grant: Grant, attempt: SignInSecrets) -> Json:
        """The ID token's claims, after checking its signature, its client and its nonce."""
        try:
            claims = self._verified(grant.id_token)
        except (jwt.PyJWTError, TypeError, OverflowError) as error:
            raise ProviderFailure(f"The ID token is not valid: {error}") from None
        if claims.get("azp", self.settings.oidc_client_id) != self.settings.oidc_client_id:
            raise ProviderFailure("The ID token was issued to another client.")
        if claims.get("nonce") != attempt.nonce:
            raise ProviderFailure("The ID token lacks the nonce of this sign-in.")
        return claims | {"iss": self.metadata.issuer}

    def userinfo(self, grant: Grant, subject: str) -> Json:
        if not (url := self.metadata.userinfo_endpoint):
            return {}
        with _calling(url):
            found = _get(url, Authorization=f"Bearer {grant.access_token}")
        return found | {"iss": self.metadata.issuer} if found.get("sub") == subject else {}

    def public_keys(self) -> list[jwt.PyJWK]:
        with _calling(self.metadata.jwks_uri), suppress(jwt.PyJWKSetError):
            keys = jwt.PyJWKSet.from_dict(_get(self.metadata.jwks_uri)).keys
            return [key for key in keys if key.public_key_use in ("sig", None)]
        return []

    def _verified(self, token: str) -> Json:
        issuer, secret = self.metadata.issuer, self.settings.oidc_client_secret
        issuers = [issuer, issuer.partition("://")[2]]  # Google may leave out the scheme
        verify = partial(
            verified_claims, token, issuers=issuers, audience=self.settings.oidc_client_id
        )
        header = jwt.get_unverified_header(token)
        if header.get("alg") in BY_SECRET and secret:  # as Auth0's older applications sign
            return verify(secret, BY_SECRET)
        for key in self.public_keys():
            if header.get("kid") in (key.key_id, None):
                with suppress(jwt.InvalidSignatureError, jwt.InvalidKeyError, TypeError):
                    return verify(key.key, BY_KEY)
        raise jwt.InvalidSignatureError("None of the provider's keys signed it.")

    def _auth_methods(self) -> list[str]:
        if not self.settings.oidc_client_secret:
            return ["none"]
        offered = self.metadata.token_endpoint_auth_methods_supported or []
        return [method for method in (_BASIC, _POST) if method in offered] or [_BASIC, _POST]

    def _client(self, method: str) -> Any:
        from authlib.integrations.requests_client import OAuth2Session  # type: ignore[import-untyped]  # noqa: PLC0415

        login = [self.settings.oidc_client_id or "", self.settings.oidc_client_secret or ""]
        if method == _BASIC:  # RFC 6749 has both encoded first, which Authlib does not do
            login = [quote(part, safe="") for part in login]
        client = OAuth2Session(
            *login,
            token_endpoint_auth_method=method,
            redirect_uri=self.settings.oidc_redirect_uri,
            code_challenge_method="S256",
            default_timeout=TIMEOUT_SECONDS,
        )
        client.headers.update(HEADERS)
        return client


class OpenIdConnect:
    def __init__(
        self, settings: Settings, vault: Vault, identity: ExternalIdentity, logins: Logins
    ) -> None:
        self._settings = settings
        self._identity = identity
        self._logins = logins
        keys = map(base64.urlsafe_b64encode, vault.keys_for("sign-in attempts"))
        self._cipher = MultiFernet(list(map(Fernet, keys)))

    def start(self, reauthenticate: bool) -> tuple[str, str]:
        """Where to send the browser, and the encrypted attempt that it must keep."""
        attempt = SignInSecrets()
        with self._provider() as provider:
            url = provider.authorization_url(attempt, reauthenticate)
        return url, self._cipher.encrypt(msgspec.json.encode(attempt)).decode()

    def finish(self, encrypted: str, state: str, code: str) -> Tokens:
        try:
            plain = self._cipher.decrypt(encrypted.encode(), ttl=ATTEMPT_SECONDS)
        except InvalidToken:
            raise _expired() from None
        attempt = msgspec.json.decode(plain, type=SignInSecrets)
        if attempt.state != state:
            raise _expired()
        with self._provider() as provider:
            grant = provider.exchange(code, attempt)
            claims = self._admit(provider, grant, provider.claims(grant, attempt))
        user = self._identity.user(claims)
        if not user.active or user.anonymous:
            raise Forbidden("This account is deactivated. Ask an admin.", code="account_inactive")
        return self._logins.begin(user)

    def _admit(self, provider: IdentityProvider, grant: Grant, claims: Json) -> Json:
        """Returns the claims with the profile, which Okta and others give only at userinfo."""
        allowed = self._settings.oidc_allowed_emails
        is_admitted, userinfo = is_allowed(claims, allowed), {}
        if not (is_admitted and claims.keys() >= {"email", "name"}):
            try:
                userinfo = provider.userinfo(grant, claims["sub"])
            except ProviderDown as failure:
                if not is_admitted:
                    raise
                log_problem("a profile could not be read", str(failure))
        # Each is judged alone, so that one's `email_verified` does not vouch for the other's email.
        if not (is_admitted or is_allowed(userinfo, allowed)):
            cause = "The provider gave no verified email that REJOINDER_OIDC_ALLOWED_EMAILS allows."
            log_problem("sign-in failed", cause)
            message = "This account may not sign in here. Use another, or ask an admin."
            raise Forbidden(message, code="account_not_allowed")
        return userinfo | claims

    @contextmanager
    def _provider(self) -> Iterator[IdentityProvider]:
        """A failure's cause goes to the log. The user is told only what they can do."""
        try:
            yield IdentityProvider.discover(self._settings)
        except ProviderFailure as failure:
            log_problem("sign-in failed", str(failure))
            if isinstance(failure, CodeRefused):
                raise _expired() from None
            if isinstance(failure, ProviderDown):
                message = "The sign-in service is not answering. Try again in a moment."
                raise Unavailable(message, retry_after=5) from None
            message = "The sign-in could not be completed. Ask an admin."
            raise BadGateway(message, code="sign_in_failed") from None


def _expired() -> Unauthenticated:
    message = "This sign-in has expired, or was started elsewhere. Try again."
    return Unauthenticated(message, code="sign_in_expired")


def _get(url: str, **headers: str) -> Json:
    response = requests.get(url, headers=HEADERS | headers, timeout=TIMEOUT_SECONDS)
    response.raise_for_status()
    return msgspec.json.decode(response.content, type=Json)


@contextmanager
def _calling(url: str) -> Iterator[None]:
    """The deadline is for the whole call, as an answer may come a byte at a time."""
    try:
        with gevent.Timeout(TIMEOUT_SECONDS, requests.Timeout()):
            yield
    except (requests.RequestException, msgspec.DecodeError, ValueError) as error:
        raise ProviderDown(f"{url} {_fault(error)}.") from None


def _fault(error: Exception) -> str:
    match error:
        case requests.Timeout():
            return f"did not answer in {TIMEOUT_SECONDS} s"
        case requests.exceptions.SSLError():
            return "has no certificate that is trusted. For a private CA, set REQUESTS_CA_BUNDLE"
        case requests.ConnectionError():
            return "cannot be reached"
        case requests.HTTPError(response=requests.Response(status_code=status)):
            return f"answers with status {status}"
        case msgspec.ValidationError():
            return f"does not answer as OpenID Connect requires: {error}"
    return "gives an answer that cannot be read"
