"""The URL of each call. Most are `baseURL` and a path, but each cloud has a layout of its own."""

import re
from urllib.parse import quote, urlencode, urlsplit

from core.request import ANTHROPIC, CONVERSE, RESPONSES
from providers.catalogue.vendors import Vendor
from providers.target import Target

_VERSIONED = re.compile(r"/v\d\w*$")
_AZURE_API = re.compile(r"(/openai(/deployments/[^/]+|/v1)?|/anthropic(/v1)?|/models)$")
_OPENAI_API = re.compile(r"(/openai)?/v1$")
_AWS_REGION = re.compile(r"\.([a-z]{2}(?:-[a-z]+)+-\d+)\.")
_BEDROCK_RUNTIME = re.compile(r"//bedrock-runtime(?=(-fips)?\.[\w-]+\.(amazonaws\.com|api\.aws)$)")
_GOOGLE_REGION = re.compile(r"//(?:([a-z0-9-]+)-aiplatform\.|aiplatform\.(\w+)\.rep\.)")


def url_of(target: Target, path: str) -> str:
    base = target.base_url
    if target.vendor.cloud == "azure":
        base = _azure(target)
    elif target.vendor.cloud == "google":
        base = _vertex(target)
    elif target.vendor.cloud == "aws" and target.facts.dialect == target.dialect == RESPONSES:
        base = _OPENAI_API.sub("/openai/v1", base)  # where it has the models that speak no other
    elif path in target.vendor.versioned_paths:
        base = with_version(base, "/v1")
    return _with_query(base + path, target)


def listing_url(target: Target, usual_path: str) -> str:
    base = target.base_url
    if target.dialect == CONVERSE:
        base = _BEDROCK_RUNTIME.sub("//bedrock", base)
    elif target.vendor.cloud == "google":
        base, usual_path = (
            _VERSIONED.sub("", base),
            "/v1beta1/publishers/google/models?pageSize=100",
        )
    elif target.vendor.cloud == "azure" and _has_azure_root(base):
        base = _AZURE_API.sub("", base) + ("/openai" if _is_dated(target) else "/openai/v1")
    else:
        return url_of(target, usual_path)
    return _with_query(base + usual_path, target)


def with_version(base_url: str, version_path: str) -> str:
    return base_url if _VERSIONED.search(base_url) else base_url + version_path


def default_base_url(vendor: Vendor, region: str | None) -> str:
    if not region or region == "global":
        return vendor.base_url
    if vendor.cloud == "google" and region in ("us", "eu"):
        return f"https://aiplatform.{region}.rep.googleapis.com"
    if vendor.cloud == "google":
        return f"https://{region}-aiplatform.googleapis.com"
    return _AWS_REGION.sub(f".{region}.", vendor.base_url)


def aws_region(target: Target) -> str:
    in_host = _AWS_REGION.search(target.base_url)
    return target.region or (in_host[1] if in_host else "us-east-1")


def _azure(target: Target) -> str:
    """The portal shows a resource's root. Any longer address is used as it is given."""
    base = target.base_url
    if not _has_azure_root(base):
        return base
    root = _AZURE_API.sub("", base)
    if target.dialect == ANTHROPIC:
        return f"{root}/anthropic/v1"
    if base.removeprefix(root) not in ("", "/openai") and target.dialect != RESPONSES:
        return base
    if not _is_dated(target):
        return f"{root}/openai/v1"
    deployment = f"/deployments/{quote(target.model, safe='')}"
    return f"{root}/openai{'' if target.dialect == RESPONSES else deployment}"


def _has_azure_root(base_url: str) -> bool:
    path = urlsplit(base_url).path
    return not path or path.startswith("/api/projects/") or bool(_AZURE_API.search(path))


def _is_dated(target: Target) -> bool:
    """A dated version belongs to the paths that came before /openai/v1."""
    return target.secrets.query.get("api-version", "")[:1].isdecimal()


def _vertex(target: Target) -> str:
    """Without a project it is Google's express mode, in which the key names one."""
    base = with_version(target.base_url, "/v1")
    if project := target.google_project:
        in_host = _GOOGLE_REGION.search(base)
        location = target.region or (in_host and (in_host[1] or in_host[2])) or "global"
        base += f"/projects/{quote(project, safe=':')}/locations/{location}"
    return f"{base}/publishers/{'anthropic' if target.dialect == ANTHROPIC else 'google'}"


def _with_query(url: str, target: Target) -> str:
    if not (query := target.secrets.query):
        return url
    return f"{url}{'&' if '?' in url else '?'}{urlencode(query, quote_via=quote)}"
