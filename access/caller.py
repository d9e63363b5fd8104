"""The one type that every credential resolves to, and the rules that routes ask of it."""

from collections.abc import Callable
from dataclasses import dataclass

from core.errors import Forbidden
from core.owner import Owner
from models.accounts import Accounts, RevokedToken
from models.reflection import Namespace


@dataclass(frozen=True)
class Caller(Accounts):
    """Its `project` is set for an API key."""

    login_id: str | None = None  # set for a token of our own
    revocation: RevokedToken | None = None  # set for an external token: the row that would end it

    def namespace(self, name: str | None) -> Namespace | None:
        """Where memories are kept. A request with an API key must name a user to have any."""
        if self.user.anonymous or (self.project and not name):
            return None
        return Namespace(self.owner.project_id, name or "")

    @property
    def is_operator(self) -> bool:
        return self.user.admin and (self.project is None or self.project.admin)

    @property
    def visible_owner(self) -> Owner | None:
        """Whose keys and usage it may see. None is everyone's, for an admin's login."""
        return None if self.user.admin and not self.project else self.owner


Rule = Callable[[Caller], None]


def anyone(caller: Caller) -> None:
    """Any credential, an anonymous token included."""


def member(caller: Caller) -> None:
    """A login or an API key."""
    if caller.user.anonymous:
        raise Forbidden("Anonymous callers cannot use this route.", code="anonymous_access_denied")


def login(caller: Caller) -> None:
    """A login. An API key cannot do this."""
    member(caller)
    if caller.project:
        raise Forbidden("This needs a login. An API key cannot do it.")


def admin(caller: Caller) -> None:
    """An admin's login."""
    login(caller)
    if not caller.user.admin:
        raise Forbidden("This needs an admin's login.")


def operator(caller: Caller) -> None:
    """An admin's login, or an admin's key made with `admin: true`."""
    member(caller)
    if not caller.is_operator:
        raise Forbidden("This needs an admin's login, or an admin's key made with `admin: true`.")
