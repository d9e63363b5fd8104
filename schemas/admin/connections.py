"""How to reach a provider or a tool server: its address, credentials and timeouts."""

import re
import ssl
from collections.abc import Mapping
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from marshmallow import ValidationError, fields, validate

from core.json import parse_object
from providers.dialects import DIALECTS
from providers.http.transport import trusting
from schemas.http.fields import BoundedDict, BoundedInt, BoundedList, Choice, Name, Schema

_MAX_PEM_CHARACTERS = 65536
# Not those that frame the request.
_HEADER_NAME = r"(?!(host|content-length|transfer-encoding|connection)\Z)[\w!#$%&'*+.^`|~-]+\Z"
_PLAIN = validate.Regexp(r"^\s*[!-~]*\s*$", error="Must be ASCII with no spaces.")
_LETTERS = validate.Regexp(r"^[a-z0-9-]+$", error="Must be a name such as us-east-1.")

ApiKey = partial(Name, longest=4096, validate=_PLAIN)
Region = partial(Name, longest=63, allow_none=True, validate=_LETTERS)


class HttpUrl(Name):
    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> str:
        text = super()._deserialize(value, *args, **kwargs)
        try:
            url = urlsplit(text)
            host = (url.hostname or "").encode("idna")
            usable = url.scheme in ("http", "https") and url.port != 0 and host != b""
        except ValueError:
            usable = False
        if not (usable and text.isprintable()) or " " in text or "\\" in text:
            raise ValidationError("Must be an http or https URL.")
        return text


class BaseUrl(HttpUrl):
    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> str:
        text = super()._deserialize(value, *args, **kwargs).rstrip("/")
        if "@" in urlsplit(text).netloc or "?" in text or "#" in text:
            raise ValidationError("Must hold no login or query. Give the key as apiKey.")
        return text


class Certificate(Name):
    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> str:
        text = super()._deserialize(value, *args, **kwargs)
        if "PRIVATE KEY" in text:
            raise ValidationError("Must hold certificates only, and no private key.")
        try:
            trusting(text[:_MAX_PEM_CHARACTERS] or "?")
        except (ssl.SSLError, TypeError, ValueError):
            raise ValidationError("Must be the text of a certificate, in PEM.") from None
        return text


class CloudCredentials(Schema):
    """An Entra application, AWS keys, or a Google key file as it is; or only `ambient: true`."""

    ambient = fields.Boolean()
    tenantId = Name()
    clientId = Name()
    clientSecret = Name(longest=4096)
    authority = BaseUrl(longest=2048)
    scope = Name()
    accessKeyId = ApiKey()
    secretAccessKey = ApiKey()
    sessionToken = ApiKey()
    project_id = Name()
    client_email = Name()
    private_key_id = Name()
    private_key = Name(longest=16384)
    token_uri = BaseUrl(longest=2048)

    def load(self, data: Any, **options: Any) -> Any:
        """A key file may also come as its text."""
        is_text = isinstance(data, str) and len(data) < _MAX_PEM_CHARACTERS
        return super().load((parse_object(data) or data) if is_text else data, **options)

    def unused_in(self, original: Mapping[str, Any]) -> list[str]:
        is_key_file = original.get("type") == "service_account"
        return [] if is_key_file else super().unused_in(original)


def _secret_fields(name: validate.Validator, value: validate.Validator) -> BoundedDict:
    names, values = Name(validate=name), Name(0, 8192, validate=value)
    return BoundedDict(names, values, 32, load_only=True, allow_none=True)


def secret_headers() -> BoundedDict:
    return _secret_fields(
        validate.Regexp(_HEADER_NAME, re.I | re.A, error="Is not a header that can be set."),
        validate.Regexp(r"^[ -~]*\Z", error="Must be ASCII, on one line."),
    )


class BaseConfig(Schema):
    baseURL = BaseUrl(longest=2048)
    apiKey = ApiKey(0, load_only=True)
    apiKeys = BoundedList(ApiKey(), 100, load_only=True, allow_none=True)
    credentials = fields.Nested(CloudCredentials, load_only=True, allow_none=True)
    headers = secret_headers()
    query = _secret_fields(validate.Length(1), validate.Length(0))
    timeout = BoundedInt(
        1, 3_600_000, metadata={"description": "Milliseconds to connect. It also sets readTimeout."}
    )
    readTimeout = BoundedInt(
        1, 3_600_000, allow_none=True, metadata={"description": "Milliseconds, for each read."}
    )
    totalTimeout = BoundedInt(
        1, 86_400_000, allow_none=True, metadata={"description": "Milliseconds, for a whole call."}
    )
    maxRetries = BoundedInt(0, 10)
    dialect = Choice(*DIALECTS, allow_none=True)
    allowVendorFeatures = fields.Boolean()
    dropHostedTools = fields.Boolean()
    caCertificate = Certificate(longest=_MAX_PEM_CHARACTERS, allow_none=True)
    region = Region()
    location = Region()
    project = Name(allow_none=True)
    # All that is shown of the secrets.
    apiKeyCount = fields.Integer(dump_only=True)
    headerNames = fields.List(fields.String(), dump_only=True)
    queryNames = fields.List(fields.String(), dump_only=True)
    credentialSource = Choice("stored", "ambient", dump_only=True)
