"""Signing in and out."""

from access.logins import Tokens
from access.policy import login, member
from blueprints.http import Blueprint, address, caller, public, requires, services
from core.errors import Forbidden
from core.json import Json
from models.accounts import User
from schemas.admin import auth as schemas
from schemas.admin.users import User as UserSchema

blueprint = Blueprint("auth", "/v1", "Signing in and out.")


@blueprint.post("/auth/login")
@public
@blueprint.arguments(schemas.Credentials)
@blueprint.response(200, schemas.TokenPair)
def sign_in(body: Json) -> Tokens:
    """Exchange an email and a password for tokens."""
    logins = services().logins
    return logins.begin(logins.verify(body["email"], body["password"], address()))


@blueprint.post("/auth/signup")
@public
@blueprint.arguments(schemas.SignUp)
@blueprint.response(201, schemas.TokenPair)
def sign_up(body: Json) -> Tokens:
    """Create an account, where the operator allows it."""
    _admit_guest(services().settings.allow_signup, "Sign-up")
    return services().logins.begin(services().users.create(guest=True, **body))


@blueprint.post("/auth/anonymous")
@public
@blueprint.response(200, schemas.TokenPair)
def sign_in_anonymously() -> Tokens:
    """Get tokens without an account, where the operator allows it."""
    _admit_guest(services().settings.allow_anonymous, "Anonymous access")
    return services().logins.begin(services().users.create_anonymous())


@blueprint.get("/auth/oidc")
@public
@blueprint.response(200, schemas.OidcOffer)
def read_oidc() -> Json:
    """Say whether users can sign in through OpenID Connect, and with whom."""
    settings = services().settings
    enabled = bool(settings.oidc_client_id)
    return {"enabled": enabled, "label": settings.oidc_label if enabled else None}


@blueprint.post("/auth/oidc/start")
@public
@blueprint.arguments(schemas.OidcStart)
@blueprint.response(200, schemas.OidcRedirect)
def start_oidc(body: Json) -> Json:
    """Begin to sign in through OpenID Connect."""
    _admit_oidc_step()
    url, attempt = services().oidc.start(body["reauthenticate"])
    return {"url": url, "attempt": attempt}


@blueprint.post("/auth/oidc/finish")
@public
@blueprint.arguments(schemas.OidcFinish)
@blueprint.response(200, schemas.TokenPair)
def finish_oidc(body: Json) -> Tokens:
    """Exchange the identity provider's answer for tokens."""
    _admit_oidc_step()
    return services().oidc.finish(body["attempt"], body["state"], body["code"])


@blueprint.post("/auth/refresh")
@public
@blueprint.arguments(schemas.Refresh)
@blueprint.response(200, schemas.AccessToken)
def refresh(body: Json) -> Tokens:
    """Get a new access token."""
    return services().logins.refresh(body["refresh_token"])


@blueprint.post("/auth/logout")
@requires(login)
@blueprint.response(204)
def sign_out() -> None:
    """Revoke this login's tokens."""
    services().logins.sign_out(caller())


@blueprint.post("/auth/password")
@requires(login)
@blueprint.arguments(schemas.PasswordChange)
@blueprint.response(204)
def change_password(body: Json) -> None:
    """Change the caller's password, and revoke all their tokens."""
    user = caller().user
    if user.password_hash:
        user = services().logins.verify(str(user.email), body["current"], address())
    services().users.update(user, password=body["new"])


@blueprint.get("/me")
@requires(member)
@blueprint.response(200, UserSchema)
def me() -> User:
    """Read the caller's account."""
    return caller().user


def _admit_guest(allowed: bool, what: str) -> None:
    _require_turned_on(allowed, what)
    services().throttles.admit_new_guest(address())


def _admit_oidc_step() -> None:
    _require_turned_on(bool(services().settings.oidc_client_id), "OpenID Connect")
    services().throttles.admit_sign_in_step(address())


def _require_turned_on(allowed: bool, what: str) -> None:
    if not allowed:
        raise Forbidden(f"{what} is turned off on this server.")
