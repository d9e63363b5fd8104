"""Changes the secret under which the provider keys are stored."""

from collections import defaultdict
from itertools import product
from typing import Any

from commands import database
from models.catalogue import Provider
from models.counters import Counter
from models.tools import ToolServer, ToolSession
from settings import CannotStart, Settings
from storage.database import Database
from storage.encryption import GeneratedSecret, Vault

_COLUMNS: dict[Any, tuple[str, ...]] = {
    Provider: ("encrypted_key", "encrypted_secrets"),
    ToolServer: ("encrypted_headers",),
}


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


def require_readable(db: Database, vault: Vault) -> dict[Provider | ToolServer, dict[str, str]]:
    """Every stored secret, by its row and its column."""
    found: dict[Provider | ToolServer, dict[str, str]] = defaultdict(dict)
    for table, columns in _COLUMNS.items():
        for row, column in product(db.all(table.select()), columns):
            if token := getattr(row, column):
                found[row][column] = text = vault.decrypt(token) or ""
                if not text:
                    kind = "provider" if table is Provider else "tool server"
                    raise CannotStart(
                        f"The key of the {kind} '{row.name}' is encrypted under another secret."
                        " Set REJOINDER_FALLBACK_SECRET_KEY to that secret, or give the key again."
                    )
    return found


def _reencrypt(db: Database, vault: Vault) -> int:
    with db.transaction():
        db.run(Counter.increment("catalogue"))  # its row lock blocks concurrent changes
        found = require_readable(db, vault)
        for row, texts in found.items():
            table: Any = type(row)
            columns = {column: vault.encrypt(text) for column, text in texts.items()}
            unchanged = (getattr(table, column) == getattr(row, column) for column in texts)
            db.run(table.update(**columns).where(table.id == row.id, *unchanged))
        for session in db.all(ToolSession.select()):
            token = session.encrypted_session
            same = (ToolSession.id == session.id) & (ToolSession.encrypted_session == token)
            if text := vault.decrypt(token):
                db.run(ToolSession.update(encrypted_session=vault.encrypt(text)).where(same))
            else:
                db.run(ToolSession.delete().where(same))
    return len(found)
