"""Settings, read from the environment over a `.env` file.

gunicorn's master reads them too, so this package imports nothing else of the application.
"""

import io
import json
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import Field, dataclass, field, fields
from ipaddress import IPv4Network, IPv6Network
from pathlib import Path
from typing import Any

from dotenv.parser import Binding, parse_stream

from settings import parsers
from settings.parsers import at_least, integer

Network = IPv4Network | IPv6Network


class CannotStart(Exception):
    """The server cannot run as it is set up. The message is one line that says what to fix."""


def _setting(default: Any, parse: Callable[[str], Any] = str, name: str | None = None) -> Any:
    """A field read from `name`, or else from its own name after REJOINDER_."""
    return field(default=default, metadata={"parse": parse, "name": name})


@dataclass(frozen=True, repr=False)
class Settings:
    database_url: str | None = _setting(None, parsers.mysql_url, "DATABASE_URL")
    redis_url: str | None = _setting(None, parsers.redis_url, "REDIS_URL")
    host: str = _setting("127.0.0.1", parsers.HOST, "HOST")
    port: int = _setting(8080, integer(1, 65535), "PORT")
    web_concurrency: int | None = _setting(None, integer(1, 1024), "WEB_CONCURRENCY")
    data_dir: Path = _setting(Path("data"), parsers.PATH)
    secret_key: str | None = _setting(None, at_least(16))
    fallback_secret_key: str | None = _setting(None, at_least(16))
    admin_email: str = _setting("admin@example.com", parsers.EMAIL)
    admin_password: str | None = _setting(None, at_least(8))
    jwt_issuer: str | None = _setting(None)
    jwt_audience: str | None = _setting(None)
    jwt_jwks_url: str | None = _setting(None, parsers.url_like("https://host/jwks.json"))
    jwt_secret: str | None = _setting(None, at_least(16))
    oidc_client_id: str | None = _setting(None)
    oidc_client_secret: str | None = _setting(None)
    oidc_redirect_uri: str | None = _setting(None, parsers.REDIRECT_URI)
    oidc_allowed_emails: tuple[str, ...] = _setting((), parsers.EMAIL_PATTERNS)
    oidc_label: str = _setting("SSO")
    allow_signup: bool = _setting(False, parsers.SWITCH)
    allow_anonymous: bool = _setting(False, parsers.SWITCH)
    cors_origins: tuple[str, ...] = _setting((), parsers.ORIGINS)
    trusted_proxies: tuple[Network, ...] = _setting((), parsers.NETWORKS)
    system_prompt: str | None = _setting(None)
    tools_file: Path | None = _setting(None, parsers.PATH)
    reply_format: str = _setting("plain", parsers.one_of("plain", "thinkingml"))
    trial_model: str | None = _setting(None)
    trial_embeddings: bool = _setting(False, parsers.SWITCH)
    title_model: str | None = _setting(None)
    reflection_model: str | None = _setting(None)
    reflect_every: int = _setting(10, integer(1))
    max_tool_steps: int = _setting(20, integer(1, 500))
    approval_seconds: int = _setting(7 * 86_400, integer(1))
    max_file_mb: int = _setting(100, integer(1, 2000))
    file_quota_mb: int = _setting(1024, integer(0))
    search_cache_mb: int = _setting(512, integer(1))
    streams_per_user: int = _setting(8, integer(1))
    streams_per_anonymous: int = _setting(2, integer(1))
    guest_requests_per_minute: int = _setting(60, integer(1))
    guest_total_per_minute: int = _setting(600, integer(1))
    max_runs: int = _setting(10_000, integer(1))
    db_pool_size: int = _setting(20, integer(2, 1000))
    cooldown_seconds: float = _setting(30.0, parsers.SECONDS)
    model_list_seconds: int = _setting(6 * 3600, integer(1))
    allow_ambient_credentials: bool = _setting(False, parsers.SWITCH)
    drain_seconds: float = _setting(20.0, parsers.SECONDS)
    # A renewal may wait 2 s for the database, so a shorter lease could run out on a sound worker.
    lease_seconds: int = _setting(6, integer(3, 60))
    ledger_retention_days: int | None = _setting(None, integer(1, 36_500))
    call_retention_days: int = _setting(30, integer(1, 36_500))
    anonymous_retention_days: int | None = _setting(None, integer(1, 36_500))
    metrics_token: str | None = _setting(None, at_least(16))
    log_level: str = _setting("info", parsers.one_of("debug", "info", "warning", "error"))
    # All variables, for the vendors' own: OPENAI_API_KEY, OPENAI_BASE_URL and the like.
    environment: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.database_url and not self.secret_key:
            raise CannotStart("REJOINDER_SECRET_KEY is required with DATABASE_URL.")
        self._check_sign_in()
        if bool(self.jwt_issuer) != bool(self.accepts_external_tokens or self.oidc_client_id):
            raise CannotStart(
                "REJOINDER_JWT_ISSUER goes together with REJOINDER_JWT_JWKS_URL,"
                " REJOINDER_JWT_SECRET or REJOINDER_OIDC_CLIENT_ID."
            )
        # It has no default, as an issuer also signs tokens for other applications.
        if self.accepts_external_tokens and not self.jwt_audience:
            raise CannotStart(
                "REJOINDER_JWT_ISSUER needs REJOINDER_JWT_AUDIENCE: the `aud` of the tokens that"
                " are meant for this server, or * to accept its tokens for any application."
            )
        if self.jwt_issuer == "rejoinder":
            raise CannotStart("REJOINDER_JWT_ISSUER must differ from that of our own tokens.")
        if self.workers > 1 and not self.redis_url:
            raise CannotStart("WEB_CONCURRENCY above 1 needs REDIS_URL.")

    def _check_sign_in(self) -> None:
        if not self.oidc_client_id:
            if self.oidc_client_secret or self.oidc_redirect_uri or self.oidc_allowed_emails:
                raise CannotStart("The REJOINDER_OIDC_ settings need REJOINDER_OIDC_CLIENT_ID.")
            return
        needs = "REJOINDER_OIDC_CLIENT_ID needs"
        if not re.match(r"https?://", self.jwt_issuer or ""):
            raise CannotStart(f"{needs} REJOINDER_JWT_ISSUER, the provider's URL.")
        if not self.oidc_redirect_uri:
            raise CannotStart(f"{needs} REJOINDER_OIDC_REDIRECT_URI, the console's address.")
        # It has no default, as a provider such as Google signs in anyone.
        if not self.oidc_allowed_emails:
            raise CannotStart(
                f"{needs} REJOINDER_OIDC_ALLOWED_EMAILS, such as *@example.com, or * for everyone"
                " whom the provider signs in."
            )

    @classmethod
    def load(cls, environment: Mapping[str, str] | None = None) -> "Settings":
        """Read `environment`, by default the process's own over `./.env`."""
        if environment is None:
            environment = {**_read_env_file(Path(".env")), **os.environ}
        given = {name: value.strip() for name, value in environment.items() if value.strip()}
        values = {}
        for name, setting in cls.names().items():
            try:
                if name in given:
                    values[setting.name] = setting.metadata["parse"](given[name])
            except ValueError as error:
                raise CannotStart(f"{name} must be {error}.") from None
        return cls(**values, environment=given)

    @classmethod
    def names(cls) -> dict[str, Field[Any]]:
        """Each setting, by the name of its variable."""
        read = (setting for setting in fields(cls) if setting.metadata)
        return {s.metadata["name"] or f"REJOINDER_{s.name.upper()}": s for s in read}

    @property
    def secrets(self) -> list[str]:
        return [secret for secret in (self.secret_key, self.fallback_secret_key) if secret]

    @property
    def accepts_external_tokens(self) -> bool:
        """As bearers. An issuer that is named only for signing in is not trusted for that."""
        return bool(self.jwt_jwks_url or self.jwt_secret)

    @property
    def workers(self) -> int:
        return self.web_concurrency or (usable_cores() if self.redis_url else 1)

    @property
    def bind(self) -> str:
        host = self.host.strip("[]")
        return f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}"


def _read_env_file(path: Path) -> dict[str, str]:
    """It refuses a line that would not mean what its writer thinks."""
    try:
        data = path.read_bytes() if path.is_file() else b""
        text = data.decode(json.detect_encoding(data))  # Windows editors add a BOM or save UTF-16
    except (OSError, UnicodeError):
        raise CannotStart(f"{path} must be a readable file in UTF-8 or UTF-16.") from None
    lines = list(parse_stream(io.StringIO(text, newline=None)))
    for line in lines:
        if fault := _fault_in(line):
            blank = len(line.original.string) - len(line.original.string.lstrip("\n"))
            raise CannotStart(f"Line {line.original.line + blank} of {path} {fault}.")
    return {line.key: line.value or "" for line in lines if line.key}


def _fault_in(line: Binding) -> str | None:
    if line.error or (line.key and line.value is None):
        return "must read NAME=value"
    # Taken as it stands, `$(openssl rand -hex 32)` would be a secret that everyone knows.
    is_literal = line.original.string.partition("=")[2].lstrip().startswith("'")
    if not is_literal and re.search(r"\$[({]|^`.*`$|^\$[A-Z_]+$", line.value or ""):
        return "is not expanded as in a shell. Write the value out, or put it in single quotes"
    return None


def usable_cores(root: Path = Path("/")) -> int:
    """Those that this process may run on, or fewer if its container has a CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, math.ceil(min([cores or 1, *_cpu_quotas(root)])))


def _cpu_quotas(root: Path) -> Iterator[float]:
    """In cores, of each control group that the process is in, and of those above them."""
    memberships = ["0::/", "0:cpu:/"]
    with suppress(OSError):
        memberships += (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in memberships):
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        group = Path(path.lstrip("/"))
        for name in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / controllers / name
            with suppress(OSError, ValueError):  # no quota is "max", or -1
                quota, period = (int(n) for f in files for n in (folder / f).read_text().split())
                if quota > 0:
                    yield quota / period
