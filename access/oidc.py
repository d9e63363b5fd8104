"""Signing in through OpenID Connect."""

from access.external_identity import ExternalIdentity
from access.logins import Logins
from settings import Settings
from storage.database import Database
from storage.encryption import Vault


class OpenIdConnect:
    def __init__(
        self,
        db: Database,
        settings: Settings,
        vault: Vault,
        identity: ExternalIdentity,
        logins: Logins,
    ) -> None:
        self._db = db
        self._settings = settings
        self._vault = vault
        self._identity = identity
        self._logins = logins
