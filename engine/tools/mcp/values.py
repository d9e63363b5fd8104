"""What the client takes, returns and raises."""

from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import unquote_to_bytes, urlsplit

from core.json import Json
from core.messages import Media, Text, Value


@dataclass(frozen=True)
class Endpoint:
    url: str = field(repr=False)  # its userinfo or query may hold a key
    headers: Mapping[str, str] = field(repr=False)
    timeout: float  # seconds without an answer or a progress notification
    user_headers: Mapping[str, str] = field(default_factory=dict)  # who the end user is

    @property
    def basic_credentials(self) -> str:
        """Those in the URL, if it has any."""
        parts = urlsplit(self.url)
        if not (parts.username or parts.password):
            return ""
        return b64encode(unquote_to_bytes(f"{parts.username}:{parts.password or ''}")).decode()


class ListedTool(Value, frozen=True):
    """Stored as JSON. The two hints are the server's own claims."""

    name: str
    description: str
    input_schema: Json
    is_read_only: bool = False
    is_idempotent: bool = False


@dataclass(frozen=True)
class ToolList:
    tools: tuple[ListedTool, ...]  # sorted by name
    ttl_seconds: float | None
    protocol: str
    skipped: tuple[str, ...]  # the names of tools that are invalid or over a limit


@dataclass(frozen=True)
class CallResult:
    content: tuple[Text | Media, ...]
    is_error: bool


class McpError(Exception):
    """The message names no URL, host or header value, so a model or a member may see it."""

    def __init__(self, message: str, may_have_run: bool = False) -> None:
        super().__init__(message)
        self.message = message
        self.may_have_run = may_have_run  # False only if the call certainly was not accepted
