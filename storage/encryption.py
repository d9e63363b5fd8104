"""The secret key, and the provider keys that it encrypts."""

import base64
import hmac
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cryptography.fernet import Fernet, InvalidToken, MultiFernet

from settings import CannotStart, Settings


class Vault:
    """The first secret encrypts and signs. The others only decrypt and verify, in a rotation."""

    def __init__(self, *known: str) -> None:
        self._secrets = [secret.encode() for secret in known]
        keys = map(base64.urlsafe_b64encode, self.keys_for("provider keys"))
        self._cipher = MultiFernet(list(map(Fernet, keys)))

    @classmethod
    def open(cls, settings: Settings) -> "Vault":
        """Embedded mode makes its data folder and, unless one is set, a secret in it."""
        if not settings.database_url:
            make_data_folder(settings)
        if not settings.secret_key:
            with _in_data_folder():
                GeneratedSecret(settings.data_dir).create()
        return cls.existing(settings)

    @classmethod
    def existing(cls, settings: Settings) -> "Vault":
        if settings.secret_key:
            return cls(*settings.secrets)
        generated = GeneratedSecret(settings.data_dir)
        if not (known := generated.read()):
            raise CannotStart(f"{generated.path} holds no secret. Restore it from a backup.")
        return cls(*known, *settings.secrets)

    def keys_for(self, purpose: str) -> list[bytes]:
        return [hmac.digest(secret, purpose.encode(), "sha256") for secret in self._secrets]

    def encrypt(self, text: str) -> str:
        return self._cipher.encrypt(text.encode()).decode()

    def decrypt(self, token: str) -> str | None:
        """None if it was encrypted under another secret."""
        with suppress(InvalidToken):
            return self._cipher.decrypt(token).decode()
        return None


class GeneratedSecret:
    """The secret of embedded mode, on the first line of a file."""

    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / "secret.key"
        self._temporary = self.path.with_suffix(f".{os.getpid()}")

    def read(self) -> list[str]:
        with _in_data_folder():
            return self.path.read_text().split() if self.path.exists() else []

    def create(self) -> None:
        if not self.path.exists():
            # Linking fails if the name is taken, so processes that start together agree on one.
            write_private(self._temporary, secrets.token_urlsafe(48))
            with suppress(FileExistsError):
                os.link(self._temporary, self.path)
            self._temporary.unlink()

    @contextmanager
    def replacing(self) -> Iterator[None]:
        """The old secret stays below the new one until the block ends, so a crash loses no key."""
        new = secrets.token_urlsafe(48)
        self._write(new, *self.read())
        yield
        os.sync()  # SQLite does not wait for the disk at a commit
        self._write(new)

    def _write(self, *lines: str) -> None:
        with _in_data_folder():
            write_private(self._temporary, "\n".join(lines))
            owner = self.path.stat()  # under sudo, the file must stay the server's
            os.chown(self._temporary, owner.st_uid, owner.st_gid)
            self._temporary.replace(self.path)


def make_data_folder(settings: Settings) -> None:
    with _in_data_folder():
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)


def write_private(path: Path, text: str) -> None:
    with open(path, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def _in_data_folder() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CannotStart(f"REJOINDER_DATA_DIR cannot be used: {error.strerror}.") from None
