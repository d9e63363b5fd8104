"""The numbered migrations. A released one is never edited."""

from pathlib import Path

from settings import Settings
from storage.encryption import make_data_folder
from storage.migrator import apply_migrations

FOLDER = Path(__file__).parent


def migrate(settings: Settings) -> list[str]:
    """Apply the migrations that are due, and return their names."""
    if not settings.database_url:
        make_data_folder(settings)
    return apply_migrations(settings, FOLDER)
