"""What a setting's text may be. click reads the numbers, switches and choices."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import ip_address, ip_network
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

import click


@dataclass(frozen=True)
class Parser:
    must_be: str
    convert: Callable[[str], Any] = str
    shape: str = ".*"

    def __call__(self, text: str) -> Any:
        # A library's own message would quote the text, which may be a secret.
        with suppress(ValueError, RuntimeError, click.BadParameter):
            if re.fullmatch(self.shape, text, re.DOTALL):
                return self.convert(text)
        raise ValueError(self.must_be)


def integer(low: int, high: int = 10**9) -> Parser:
    return Parser(f"a whole number from {low} to {high}", click.IntRange(low, high))


def at_least(length: int) -> Parser:
    return Parser(f"at least {length} characters long", shape=f".{{{length},}}")


def one_of(*choices: str) -> Parser:
    return Parser(f"one of {', '.join(choices)}", click.Choice(choices, case_sensitive=False))


def url_like(example: str, scheme: str = "https?", path: str = ".*") -> Parser:
    def check(text: str) -> str:
        url = urlsplit(text)
        fits = re.fullmatch(scheme, url.scheme) and re.fullmatch(path, url.path[1:])
        if not (fits and url.hostname and url.port != 0):
            raise ValueError
        return text

    return Parser(f"a URL like {example}", check)


def _list_of(must_be: str, convert: Callable[[str], Any], shape: str = ".*") -> Parser:
    item = Parser(must_be, convert, shape)
    return Parser(must_be, lambda text: tuple(map(item, text.replace(",", " ").split())))


SECONDS = Parser("a number of seconds", click.FLOAT, r"[\d.]+")
SWITCH = Parser("true or false", click.BOOL)
PATH = Parser("a path whose ~ names a user", lambda text: Path(text).expanduser())
EMAIL = Parser("an email address", shape=r"[^@\s]+@[^@\s]+")
HOST = Parser(
    "an address like 0.0.0.0, with no scheme or port",
    lambda text: (re.fullmatch(r"[\w.-]+", text) or ip_address(text.strip("[]"))) and text,
)
REDIRECT_URI = Parser(
    "the console's address: a URL like https://chat.example.com/, with no ? or #",
    url_like("https://chat.example.com/"),
    "[^?#]*",
)
ORIGINS = _list_of(
    "origins like https://app.example.com, with commas between them",
    lambda origin: origin.rstrip("/"),
    r"(\*|[\w+.-]+://[\w.:\[\]-]+)/*",
)
NETWORKS = _list_of(
    "addresses or networks like 10.0.0.0/8, with commas between them",
    lambda network: ip_network(network, strict=False),
)
EMAIL_PATTERNS = _list_of(
    "addresses like ada@example.com or *@example.com, or * for everyone",
    str.lower,
    r"(?=[\0-\x7f]*\Z)(\*|(\*|[^@*]+)@[\w.-]+)",
)

_PEM_OPTIONS = ("ssl_ca", "ssl_cert", "ssl_key", "ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_MYSQL_OPTIONS = ["ssl_mode", "ssl_ca", "ssl_cert", "ssl_key", "unix_socket"]
_SSL_MODES = ("DISABLED", "PREFERRED", "REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY")
_REDIS_TLS = ["ssl_ca_certs", "ssl_certfile", "ssl_keyfile", "ssl_cert_reqs", "ssl_check_hostname"]
_MYSQL = url_like("mysql://user:password@host:3306/name", "mysql|mysql[+]pymysql|mariadb", ".+")
_REDIS = url_like("redis://host:6379/0", "rediss?", r"\d*")


def _check_options(url: str, known: list[str]) -> None:
    """An option that was ignored could leave a connection unencrypted."""
    for name, value in parse_qsl(urlsplit(url).query, keep_blank_values=True):
        if name not in known:
            others = f"no options but {', '.join(known)}" if known else "no options"
            raise ValueError(f"a URL with {others}")
        if name in _PEM_OPTIONS and not _is_pem(Path(value)):
            raise ValueError(f"a URL whose {name} names a readable PEM file")


def _is_pem(path: Path) -> bool:
    with suppress(OSError):
        return b"-----BEGIN " in path.read_bytes()
    return False


@dataclass(frozen=True, repr=False)
class SentinelUrl:
    sentinels: list[tuple[str, int]]
    service: str
    master: str  # a plain Redis URL with the credentials, database and options, and no host

    @classmethod
    def parse(cls, text: str) -> "SentinelUrl | None":
        """None if the text is not meant as one."""
        if not re.match(r"rediss?\+sentinel:", text):
            return None
        shape = r"(\w+)\+sentinel://([^/?]*@)?([^/?@]+)/([^/?]+)(?:/(\d*))?(\?.*)?"
        with suppress(ValueError):
            if parts := re.fullmatch(shape, text):
                scheme, login, hosts, service, db, query = parts.groups("")
                urls = [urlsplit(f"//{host}") for host in hosts.split(",")]
                sentinels = [(url.hostname or "", url.port or 26379) for url in urls]
                if all(host for host, _ in sentinels):
                    return cls(sentinels, unquote(service), f"{scheme}://{login}/{db or 0}{query}")
        raise ValueError("a URL like redis+sentinel://host:26379,other:26379/service/0")


def mysql_url(text: str) -> str:
    # Many URLs name the character set, which is always this one.
    _check_options(_MYSQL(text).replace("charset=utf8mb4", ""), _MYSQL_OPTIONS)
    options = dict(parse_qsl(urlsplit(text).query, keep_blank_values=True))
    mode = ssl_mode(options)
    if mode not in _SSL_MODES:
        raise ValueError(f"a URL whose ssl_mode is one of {', '.join(_SSL_MODES)}")
    if mode in ("DISABLED", "PREFERRED") and options.keys() & set(_PEM_OPTIONS):
        raise ValueError("a URL whose ssl_mode is at least REQUIRED, as it names a certificate")
    if mode == "VERIFY_CA" and "ssl_ca" not in options:
        raise ValueError("a URL with ssl_ca, as its ssl_mode is VERIFY_CA")
    if "ssl_key" in options and "ssl_cert" not in options:
        raise ValueError("a URL with ssl_cert, as it has ssl_key")
    return text


def ssl_mode(options: Mapping[str, str]) -> str:
    """That of a MySQL URL with these options."""
    implied = "REQUIRED" if "ssl_cert" in options else "PREFERRED"
    return options.get("ssl_mode", "VERIFY_IDENTITY" if "ssl_ca" in options else implied).upper()


def redis_url(text: str) -> str:
    tls = _REDIS_TLS if text.startswith("rediss") else []
    if sentinels := SentinelUrl.parse(text):
        _check_options(sentinels.master, [*tls, "sentinel_username", "sentinel_password"])
    else:
        _check_options(_REDIS(text), tls)
    return text
