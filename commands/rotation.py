"""Changes the secret under which the provider keys are stored."""

from commands import database
from models.catalogue import Provider
from models.counters import Counter
from settings import CannotStart, Settings
from storage.database import Database
from storage.encryption import GeneratedSecret, Vault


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


def require_readable(db: Database, vault: Vault) -> dict[int, str]:
    """Every stored key, by its provider's id."""
    keys = {}
    for provider in db.all(Provider.select()):
        if provider.encrypted_key:
            keys[provider.id] = vault.decrypt(provider.encrypted_key) or ""
            if not keys[provider.id]:
                raise CannotStart(
                    f"The key of the provider '{provider.name}' is encrypted under another"
                    " secret. Set REJOINDER_FALLBACK_SECRET_KEY to that secret, or give the key"
                    " again."
                )
    return keys


def _reencrypt(db: Database, vault: Vault) -> int:
    with db.transaction():
        db.run(Counter.increment("catalogue"))  # its row lock blocks concurrent changes
        keys = require_readable(db, vault)
        for provider_id, key in keys.items():
            encrypted = Provider.update(encrypted_key=vault.encrypt(key))
            db.run(encrypted.where(Provider.id == provider_id))
    return len(keys)
