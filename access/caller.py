"""The one type that every credential resolves to."""

from dataclasses import dataclass

from models.accounts import Accounts, RevokedToken


@dataclass(frozen=True)
class Caller(Accounts):
    """Its `project` is set for an API key."""

    login_id: str | None = None  # set for a token of our own
    revocation: RevokedToken | None = None  # set for an external token: the row that would end it
