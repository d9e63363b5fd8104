"""The secret key, and the provider keys that it encrypts."""

import base64
import hmac
import os
import secrets
from contextlib import suppress
from pathlib import Path

from cryptography.fernet import Fernet, InvalidToken

from settings import CannotStart, Settings


class Vault:
    def __init__(self, secret: str) -> None:
        self._secret = secret.encode()
        self._cipher = Fernet(base64.urlsafe_b64encode(self.key_for("provider keys")))

    @classmethod
    def open(cls, settings: Settings) -> "Vault":
        """Embedded mode makes its data folder and, unless one is set, a secret in it."""
        try:
            if not settings.database_url:
                settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            return cls(settings.secret_key or _generated_secret(settings.data_dir / "secret.key"))
        except OSError as error:
            raise CannotStart(f"REJOINDER_DATA_DIR cannot be written: {error.strerror}.") from None

    def key_for(self, purpose: str) -> bytes:
        return hmac.digest(self._secret, purpose.encode(), "sha256")

    def encrypt(self, text: str) -> str:
        return self._cipher.encrypt(text.encode()).decode()

    def decrypt(self, token: str) -> str | None:
        """None if it was encrypted under another secret."""
        with suppress(InvalidToken):
            return self._cipher.decrypt(token).decode()
        return None


def write_private(path: Path, text: str) -> None:
    with open(path, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text)


def _generated_secret(path: Path) -> str:
    if not path.exists():
        # Linking fails if the name is taken, so processes that start together agree on one.
        draft = path.with_suffix(f".{os.getpid()}")
        write_private(draft, secrets.token_urlsafe(48))
        with suppress(FileExistsError):
            os.link(draft, path)
        draft.unlink()
    return path.read_text().strip()
