"""Makes what a server sent safe to store and show: no secret of ours, and only valid text."""

import json
import re
from base64 import b64decode
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from urllib.parse import quote, unquote, unquote_plus, urlsplit

from core.json import MAX_DEPTH
from core.pacing import yield_if_busy
from engine.tools.mcp.values import Endpoint

_REDACTED = "[redacted]"
# A shorter value, such as "1" or "true", is a secret only if its name says so.
_MIN_SECRET_CHARACTERS = 8
_CREDENTIAL_NAME = re.compile(r"auth|key|token|secret|pass|cookie|credential|sig", re.I)
# A setting, such as "production", which schemas and results use too. It is hidden only in a text
# that also has its name.
_WORD = re.compile(r"[A-Za-z][a-z]{7,13}")
_SURROGATE = re.compile("[\ud800-\udfff]")
_URL = re.compile(r"\bhttps?://\S+", re.I)


class TooDeep(ValueError):
    pass


class Redactor:
    def __init__(self, endpoint: Endpoint) -> None:
        self._host = urlsplit(endpoint.url).hostname or ""
        self._words: dict[str, str] = {}
        secrets: set[str] = set()
        credentials: set[str] = set()
        for name, value in _named_values(endpoint):
            if _CREDENTIAL_NAME.search(name):
                credentials.update(_encoded_forms(value))
            elif name and _WORD.fullmatch(value) and not _CREDENTIAL_NAME.search(value):
                self._words[name.lower()] = value
            elif len(value) >= _MIN_SECRET_CHARACTERS:
                secrets.update(_encoded_forms(value))
        # The longest first, as one may hold another.
        self._secrets = sorted(secrets | credentials, key=lambda secret: (-len(secret), secret))
        self._credentials = credentials

    def text(self, text: str) -> str:
        text = text.replace("\0", "\ufffd")
        if not text.isascii():
            text = _SURROGATE.sub("\ufffd", text)
        for secret in self._secrets:
            text = _without(secret, text)
        for name, word in self._words.items():
            if word in text and name in text.lower():
                text = _without(word, text)
        return text

    def json(self, value: Any, depth: int = 0) -> Any:
        """Raises `TooDeep`."""
        yield_if_busy()
        if depth > MAX_DEPTH:
            raise TooDeep
        if isinstance(value, dict):
            return {self.text(key): self.json(item, depth + 1) for key, item in value.items()}
        if isinstance(value, list):
            return [self.json(item, depth + 1) for item in value]
        if type(value) is int and str(value) in self._secrets:
            return _REDACTED
        return self.text(value) if isinstance(value, str) else value

    def error(self, text: str) -> str:
        """A server's own words, short and without its address."""
        text = _URL.sub(_REDACTED, self.text(text)[:1000])
        return re.sub(_standing_alone(self._host), _REDACTED, text, flags=re.I)[:500]

    def has_credential(self, text: str) -> bool:
        """Other values are let through: some servers take the names of tools in a header."""
        return any(_without(credential, text) != text for credential in self._credentials)

    def is_in(self, data: bytes) -> bool:
        long = (secret for secret in self._secrets if len(secret) >= _MIN_SECRET_CHARACTERS)
        return any(secret.encode(errors="replace") in data for secret in long)


def _named_values(endpoint: Endpoint) -> Iterator[tuple[str, str]]:
    for name, value in endpoint.headers.items():
        scheme, _, token = value.strip().rpartition(" ")
        yield from ((name, value.strip()), (name, token))
        if scheme.lower() == "basic":
            with suppress(ValueError):
                yield name, b64decode(token).decode().partition(":")[2]
        if name.lower() == "cookie":
            yield from (("", pair.partition("=")[2]) for pair in value.split(";"))
    url = urlsplit(endpoint.url)
    yield "password", endpoint.basic_credentials
    pairs = [("password", url.password or url.username or ""), ("user", url.username or "")]
    for pair in url.query.split("&"):
        name, has_value, value = pair.partition("=")
        pairs.append((name, value) if has_value else ("", name))
    for name, value in pairs:
        yield from ((name, value), (name, unquote(value)), (name, unquote_plus(value)))


def _encoded_forms(value: str) -> set[str]:
    """As it is, and as it would be echoed inside a URL or JSON."""
    in_json = json.dumps(value)[1:-1]
    in_url = quote(value, safe="", errors="replace")
    return {value, in_url, in_json, in_json.replace("/", "\\/")} - {""}


def _without(secret: str, text: str) -> str:
    if len(secret) >= _MIN_SECRET_CHARACTERS or secret not in text:
        return text.replace(secret, _REDACTED)
    return re.sub(_standing_alone(secret), _REDACTED, text)


def _standing_alone(word: str) -> str:
    return rf"(?<!\w){re.escape(word)}(?!\w)"
