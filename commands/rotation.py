"""Changes the secret under which the provider keys are stored."""

from collections import defaultdict
from itertools import product

from commands import database
from models.catalogue import Provider
from models.counters import Counter
from settings import CannotStart, Settings
from storage.database import Database
from storage.encryption import GeneratedSecret, Vault

_COLUMNS = ("encrypted_key", "encrypted_secrets")


def rotate(settings: Settings) -> str:
    """Returns what to tell the operator."""
    database.upgrade_tables(settings)
    db = Database.open(settings)
    if settings.secret_key:
        count = _reencrypt(db, Vault.open(settings))
        return f"Provider keys now under REJOINDER_SECRET_KEY: {count}."
    database.require_stopped(settings)
    require_readable(db, Vault.open(settings))
    generated = GeneratedSecret(settings.data_dir)
    with generated.replacing():
        count = _reencrypt(db, Vault.open(settings))
    return f"Replaced {generated.path}, which ends all logins. Provider keys under it: {count}."


def require_readable(db: Database, vault: Vault) -> dict[int, dict[str, str]]:
    """Every stored secret, by its provider's id and its column."""
    found: dict[int, dict[str, str]] = defaultdict(dict)
    for provider, column in product(db.all(Provider.select()), _COLUMNS):
        if token := getattr(provider, column):
            found[provider.id][column] = text = vault.decrypt(token) or ""
            if not text:
                raise CannotStart(
                    f"The key of the provider '{provider.name}' is encrypted under another"
                    " secret. Set REJOINDER_FALLBACK_SECRET_KEY to that secret, or give the key"
                    " again."
                )
    return found


def _reencrypt(db: Database, vault: Vault) -> int:
    with db.transaction():
        db.run(Counter.increment("catalogue"))  # its row lock blocks concurrent changes
        found = require_readable(db, vault)
        for provider_id, texts in found.items():
            columns = {column: vault.encrypt(text) for column, text in texts.items()}
            db.run(Provider.update(**columns).where(Provider.id == provider_id))
    return len(found)
