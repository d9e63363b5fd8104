"""What a setting's text may be. click reads the numbers, switches and choices."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import ip_address, ip_network
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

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
