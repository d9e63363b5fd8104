"""Users and keys, by the same schemas and rules as the API's.

Standard output gets only the new password or key, so that a script can capture it.
"""

import secrets
import sys
from typing import Any

import click
from marshmallow import Schema, ValidationError

from access.users import local_identity
from commands import database
from core.errors import Invalid, NotFound
from models.accounts import User
from schemas.admin.projects import NewProject
from schemas.admin.users import NewUser, UserChange
from services import Services
from settings import Settings


def create_user(
    settings: Settings, email: str, name: str | None, admin: bool, generate: bool
) -> None:
    _checked(UserChange(), email=email, name=name)  # before anyone types a password
    services = _services(settings)
    if not admin and not services.db.one(User.select()):
        raise Invalid("The first user must be an admin. Add --admin.")
    password = _password(generate)
    values = _checked(NewUser(), email=email, name=name, admin=admin, password=password)
    user = services.users.create(**values)
    _report(f"Created {user.email}.", password if generate else None)


def reset_password(settings: Settings, email: str, generate: bool) -> None:
    services = _services(settings)
    user, password = _user(services, email), _password(generate)
    services.users.update(user, **_checked(UserChange(), password=password))
    message = f"Set the password of {user.email}, and ended their logins."
    _report(message, password if generate else None)


def create_key(settings: Settings, email: str, name: str, admin: bool) -> None:
    values = _checked(NewProject(), name=name, admin=admin)
    services = _services(settings)
    user = _user(services, email)
    if not user.active:
        raise Invalid(f"{user.email} is inactive, so the key would be refused.")
    issued = services.projects.create(user, **values)
    _report(f"Created the project {issued.project.id}.", issued.api_key)


def _services(settings: Settings) -> Services:
    database.upgrade_tables(settings)
    return Services(settings)


def _user(services: Services, email: str) -> User:
    identity = local_identity(_checked(UserChange(), email=email)["email"])
    if user := services.db.one(User.select().where(User.identity == identity)):
        return user
    raise NotFound(f"There is no user {email}.")


def _password(generate: bool) -> str:
    if generate:
        return secrets.token_urlsafe(12)
    if sys.stdin.isatty():
        return str(click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    if line := sys.stdin.buffer.readline():
        return line.decode("utf-8-sig", "surrogateescape").rstrip("\r\n")
    raise Invalid("Give the password on standard input, or add --generate-password.")


def _checked(schema: Schema, **given: Any) -> dict[str, Any]:
    for field, value in given.items():
        if any("\ud800" <= character <= "\udfff" for character in str(value)):
            raise Invalid(f"{field}: Not valid UTF-8.")
    try:
        return dict(schema.load(given))
    except ValidationError as error:
        problems = error.messages_dict.items()
        raise Invalid(" ".join(f"{field}: {texts[0]}" for field, texts in problems)) from None


def _report(message: str, secret: str | None) -> None:
    click.echo(f"{message} This is shown only now:" if secret else message, err=True)
    if secret:
        click.echo(secret)
