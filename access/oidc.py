"""Signing in through OpenID Connect: the authorization code flow, with PKCE.

The server keeps nothing between the two steps. The browser holds the attempt's secrets, encrypted,
so any worker can finish it, and no other browser can.
"""

import base64
from collections.abc import Iterator
from contextlib import contextmanager

import msgspec
from cryptography.fernet import Fernet, InvalidToken, MultiFernet

from access.external_identity import ExternalIdentity, is_allowed
from access.identity_provider import (
    CodeRefused,
    Grant,
    IdentityProvider,
    ProviderDown,
    ProviderFailure,
    SignInSecrets,
)
from access.logins import Logins, Tokens
from core.errors import BadGateway, Forbidden, Unauthenticated, Unavailable
from core.json import Json
from core.logs import log_problem
from settings import Settings
from storage.encryption import Vault

ATTEMPT_SECONDS = 1800  # time to reset a password or set up a second factor on the way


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
