"""The one type that every credential resolves to."""

from dataclasses import dataclass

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
