"""What a view knows besides its arguments: the services, the caller and the request's id."""

import re
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from ipaddress import ip_address
from typing import Any, TypeVar

import flask_smorest
import peewee
from flask import current_app, g, request

from access import policy, tokens
from access.caller import Caller
from access.credentials import CHECK_SECONDS
from access.policy import Right, Role
from core.errors import NotFound, Unauthenticated
from core.json import Json
from services import Services
from storage.failures import DatabaseFailure
from storage.table import Table

View = Callable[..., Any]
T = TypeVar("T", bound=Table)

_SANE_ID = re.compile(r"[\w.:=/+-]{1,128}", re.ASCII)


def services() -> Services:
    found: Services = current_app.extensions["rejoinder"]
    return found


def caller() -> Caller:
    found: Caller = g.caller
    return found


def has_caller() -> bool:
    return "caller" in g


def find(right: Right, table: type[T], name: str, noun: str = "") -> T:
    """A row to which the caller has this right."""
    return policy.find(services().db, caller().owner, right, table, name, noun)


def rows(right: Right, table: type[T]) -> "peewee.ModelSelect[T]":
    return policy.rows(caller().owner, right, table)


def request_id() -> str:
    if "request_id" not in g:
        given = request.headers.get("X-Request-Id", "")
        g.request_id = given if _SANE_ID.fullmatch(given) else secrets.token_hex(12)
    return str(g.request_id)


def address() -> str:
    """The last hop that is not a trusted proxy. Earlier ones can be forged."""
    hops = [*request.headers.get("X-Forwarded-For", "").split(","), request.remote_addr or ""]
    proxies, client = services().settings.trusted_proxies, ""
    for hop in reversed(hops):
        try:
            ip = ip_address(hop.strip())
        except ValueError:
            break
        ip = getattr(ip, "ipv4_mapped", None) or ip
        client = str(ip)
        if not any(ip in network for network in proxies):
            break
    return client


def requires(
    role: Role,
    *other_headers: str,
    or_secret: Callable[[], str | None] = lambda: None,
    or_nothing: bool = False,
) -> Callable[[View], View]:
    """The route needs a credential with this role, as a bearer or in one of the headers.

    With `or_nothing` it also answers without one: see `has_caller`. A bad one is still refused.
    """

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(*args: Any, **kwargs: Any) -> Any:
            if or_nothing and not request.headers.get("Authorization", "").strip():
                return view(*args, **kwargs)
            credential, secret = _credential(other_headers), or_secret()
            if secret and secrets.compare_digest(credential.encode(), secret.encode()):
                return view(*args, **kwargs)
            g.credential_changes = services().credentials.changes
            g.caller = services().credentials.resolve(credential)
            role(g.caller)
            try:
                return view(*args, **kwargs)
            except NotFound:  # perhaps because the caller is being deleted
                if request.method != "GET":
                    with suppress(DatabaseFailure):
                        _check_caller()
                raise

        security: list[Json] = [{}, {"bearer": []}] if or_nothing else [{"bearer": []}]
        return _declare(guarded, security=security, **{"x-access": role.__doc__})

    return decorate


def confirm_caller() -> None:
    """Once the body has arrived, which can take any time. It seldom needs a query."""
    has_news = services().credentials.changes != g.credential_changes
    if has_news or time.monotonic() - g.began > CHECK_SECONDS:
        _check_caller()


def _check_caller() -> None:
    if not all(services().credentials.are_valid([caller()])):
        raise tokens.refusal()


def public(view: View) -> View:
    """The route needs no credential. Every route says this or `requires`."""
    return _declare(view, security=[])


def calls_model(purpose: str) -> Callable[[View], View]:
    """The route starts a run with this purpose, so its refusals go into the call log."""

    def mark(view: View) -> View:
        view.purpose = purpose  # type: ignore[attr-defined]
        return view

    return mark


def _declare(view: View, **doc: Any) -> View:
    declared: View = flask_smorest.Blueprint.doc(**doc)(view)
    declared.declares_access = True  # type: ignore[attr-defined]
    return declared


def _credential(other_headers: tuple[str, ...]) -> str:
    for name in other_headers:
        if credential := request.headers.get(name, "").strip():
            return credential
    match request.headers.get("Authorization", "").split():
        case []:
            raise Unauthenticated("Authorization token is required", code="token_missing")
        case [scheme, credential] if scheme.lower() == "bearer":
            return credential
    raise Unauthenticated("The Authorization header must read 'Bearer <token>'.")
