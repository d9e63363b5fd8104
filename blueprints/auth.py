"""Signing in and out."""

from access.caller import login, member
from access.logins import Tokens
from blueprints.http import Area, address, caller, public, requires, services
from core.errors import Forbidden
from core.json import Json
from models.accounts import User
from schemas import auth as schemas
from schemas.http.envelopes import Error
from schemas.users import User as UserSchema

area = Area("auth", Error, "/v1", "Signing in and out.")


@area.post("/auth/login")
@public
@area.arguments(schemas.Credentials)
@area.response(200, schemas.TokenPair)
def sign_in(body: Json) -> Tokens:
    """Exchange an email and a password for tokens."""
    return services().logins.sign_in(body["email"], body["password"], address())


@area.post("/auth/signup")
@public
@area.arguments(schemas.SignUp)
@area.response(201, schemas.TokenPair)
def sign_up(body: Json) -> Tokens:
    """Create an account, where the operator allows it."""
    _admit_guest(services().settings.allow_signup, "Sign-up")
    return services().logins.begin(services().users.create(guest=True, **body))


@area.post("/auth/anonymous")
@public
@area.response(200, schemas.TokenPair)
def sign_in_anonymously() -> Tokens:
    """Get tokens without an account, where the operator allows it."""
    _admit_guest(services().settings.allow_anonymous, "Anonymous access")
    return services().logins.begin(services().users.create_anonymous())


@area.post("/auth/refresh")
@public
@area.arguments(schemas.Refresh)
@area.response(200, schemas.AccessToken)
def refresh(body: Json) -> Tokens:
    """Get a new access token."""
    return services().logins.refresh(body["refresh_token"])


@area.post("/auth/logout")
@requires(login)
@area.response(204)
def sign_out() -> None:
    """Revoke this login's tokens."""
    services().logins.sign_out(caller())


@area.post("/auth/password")
@requires(login)
@area.arguments(schemas.PasswordChange)
@area.response(204)
def change_password(body: Json) -> None:
    """Change the caller's password, and revoke all their tokens."""
    user = caller().user
    if user.password_hash:
        user = services().logins.verify(str(user.email), body["current"], address())
    services().users.update(user, password=body["new"])


@area.get("/me")
@requires(member)
@area.response(200, UserSchema)
def me() -> User:
    """Read the caller's account."""
    return caller().user


def _admit_guest(allowed: bool, what: str) -> None:
    if not allowed:
        raise Forbidden(f"{what} is turned off on this server.")
    services().limits.admit_new_guest(address())
