"""The clouds' own credentials: Entra tokens, SigV4 signatures and Google's service accounts.

A library gets explicit credentials. Only `{"ambient": true}` lets it search the host for them.
"""

import importlib
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC
from types import ModuleType, SimpleNamespace
from typing import Any
from urllib.parse import quote, urlencode

from gevent.lock import Semaphore

from core.json import Json, parse
from providers.failures import Fault, UpstreamError
from providers.http.addresses import aws_region
from providers.http.transport import Transport
from providers.target import Secrets, Target

AMBIENT = {"ambient": True}
_RENEW_SECONDS = 300  # before a token expires
_RETRY_SECONDS = 30  # after a renewal has failed, while the old token lasts
_TOKEN_SECONDS = 30  # to get one
_MAX_TOKEN_BYTES = 2**20
_LIBRARIES = {"aws": "botocore", "google": "google.oauth2"}


class Credential(ABC):
    def __init__(self, transport: Transport, given: Json) -> None:
        self._transport = transport
        self._given = given
        self._lock = Semaphore()  # calls that begin together share one renewal

    @abstractmethod
    def headers(
        self, target: Target, url: str, headers: Mapping[str, str], body: bytes | None
    ) -> dict[str, str]:
        """Those that authorize this very request. Raises `UpstreamError` if there are none."""


class _Bearer(Credential):
    """An access token, which is renewed before it expires."""

    _token, _renew_at, _expires_at = "", 0.0, 0.0
    _failure: tuple[float, UpstreamError] | None = None

    @abstractmethod
    def _fetch(self, target: Target) -> tuple[str, float]:
        """A token, and the seconds that it lasts."""

    def headers(
        self, target: Target, url: str, headers: Mapping[str, str], body: bytes | None
    ) -> dict[str, str]:
        asked_at = time.monotonic()
        is_usable = asked_at < self._expires_at
        if asked_at >= self._renew_at and not (is_usable and self._lock.locked()):
            with self._lock:
                self._renew(target, asked_at)
        return {"Authorization": f"Bearer {self._token}"}

    def _renew(self, target: Target, asked_at: float) -> None:
        if self._failure and self._failure[0] >= asked_at:  # while this call waited for it
            raise UpstreamError(self._failure[1].fault, self._failure[1].message)
        if (start := time.monotonic()) < self._renew_at:
            return
        try:
            self._token, seconds = self._fetch(target)
        except UpstreamError as error:
            if time.monotonic() >= self._expires_at:
                self._failure = time.monotonic(), error
                raise
            self._renew_at = min(time.monotonic() + _RETRY_SECONDS, self._expires_at)
        else:
            self._renew_at = start + max(seconds - _RENEW_SECONDS, seconds / 2)
            self._expires_at = start + seconds

    def _post(self, target: Target, url: str, form: bytes) -> bytes:
        """To a token service, which gets none of the provider's headers."""
        secrets = Secrets(credentials=self._given)
        service = replace(target, secrets=secrets, total_timeout=_TOKEN_SECONDS)
        headers = {"Content-Type": "application/x-www-form-urlencoded"}
        try:
            with self._transport.open(service, url, headers, form) as response:
                return response.read(_MAX_TOKEN_BYTES)
        except UpstreamError as error:
            fault = Fault.BROKEN if error.fault.is_transient else Fault.AUTH
            raise UpstreamError(fault, f"No access token could be had. {error.message}") from None


class Entra(_Bearer):
    def _fetch(self, target: Target) -> tuple[str, float]:
        given = self._given
        authority = given.get("authority", "https://login.microsoftonline.com")
        form = {
            "grant_type": "client_credentials",
            "client_id": given["clientId"],
            "client_secret": given["clientSecret"],
            "scope": given.get("scope", "https://ai.azure.com/.default"),
        }
        url = f"{authority}/{quote(given['tenantId'], safe='')}/oauth2/v2.0/token"
        answer = self._post(target, url, urlencode(form).encode())
        try:
            granted = parse(answer, Json)
            return _checked(granted["access_token"]), float(granted["expires_in"])
        except (LookupError, TypeError, ValueError):
            raise _no_token() from None


class SigV4(Credential):
    _keys: Any = None

    def headers(
        self, target: Target, url: str, headers: Mapping[str, str], body: bytes | None
    ) -> dict[str, str]:
        method = "GET" if body is None else "POST"
        request = _load("aws", "botocore.awsrequest").AWSRequest(method, url, dict(headers), body)
        signer = _load("aws", "botocore.auth").SigV4Auth
        signer(self._current_keys(), target.vendor.kind, aws_region(target)).add_auth(request)
        return dict(request.headers)

    def _current_keys(self) -> Any:
        given = self._given
        if given != AMBIENT:
            keys = given["accessKeyId"], given["secretAccessKey"], given.get("sessionToken")
            return _load("aws", "botocore.credentials").Credentials(*keys)
        errors, sessions = _load("aws", "botocore.exceptions"), _load("aws", "botocore.session")
        try:
            with self._lock:
                self._keys = self._keys or sessions.Session().get_credentials()
                if self._keys:
                    return self._keys.get_frozen_credentials()  # which renews temporary ones
        except (errors.BotoCoreError, errors.ClientError) as error:
            raise _no_ambient(error) from None
        raise _no_ambient(None)


class GoogleAccount(_Bearer):
    _SCOPES = ("https://www.googleapis.com/auth/cloud-platform",)
    _account: Any = None

    def _fetch(self, target: Target) -> tuple[str, float]:
        failure = _load("google", "google.auth.exceptions").GoogleAuthError
        try:
            self._account = self._account or self._find_account()
            self._account.refresh(self._requester(target))
            expiry = self._account.expiry  # in UTC, without a zone
            seconds = expiry.replace(tzinfo=UTC).timestamp() - time.time() if expiry else 3600
            return _checked(self._account.token), seconds
        except (failure, AttributeError, TypeError, ValueError) as error:
            raise (_no_ambient(error) if self._given == AMBIENT else _no_token()) from None

    def _find_account(self) -> Any:
        if self._given == AMBIENT:
            return _load("google", "google.auth").default(self._SCOPES)[0]
        accounts = _load("google", "google.oauth2.service_account").Credentials
        return accounts.from_service_account_info(self._given, scopes=self._SCOPES)

    def _requester(self, target: Target) -> Any:
        if self._given == AMBIENT:
            return _load("google", "google.auth.transport.requests").Request()
        # The key file names the token service, so it is called with the care of any provider.
        return lambda url, body, **_: SimpleNamespace(
            status=200, data=self._post(target, url, body)
        )


CREDENTIALS: dict[str | None, type[Credential]] = {
    "azure": Entra,
    "aws": SigV4,
    "google": GoogleAccount,
}


def google_headers(target: Target) -> dict[str, str]:
    key = target.api_key or ""
    if key.startswith("ya29."):  # an access token, as `gcloud` prints one
        return {"Authorization": f"Bearer {key}"}
    return {"x-goog-api-key": key} if key else {}


def require_library(cloud: str) -> None:
    if cloud in _LIBRARIES:
        _load(cloud, _LIBRARIES[cloud])


def _load(extra: str, module: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        message = (
            f"These credentials need the extra '{extra}'. In Rejoinder's source folder, run:"
            f" pip install '.[{extra}]'"
        )
        raise UpstreamError(Fault.AUTH, message) from None


def _checked(token: Any) -> str:
    if not (isinstance(token, str) and token.isascii() and token.isprintable()):
        raise ValueError("not a token")
    return token


def _no_token() -> UpstreamError:
    return UpstreamError(Fault.AUTH, "The credentials gave no access token.")


def _no_ambient(error: Exception | None) -> UpstreamError:
    cause = f" ({type(error).__name__})" if error else ""  # its message may quote a secret
    return UpstreamError(Fault.AUTH, f"This host has no usable credentials of its own{cause}.")
