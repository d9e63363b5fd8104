"""How each cloud lays out its addresses. Elsewhere a call goes to `baseURL` and a path."""

import re
from urllib.parse import quote, urlencode, urlsplit

from providers.catalogue.vendors import Vendor
from providers.target import Target

_VERSIONED = re.compile(r"/v\d\w*$")
_AZURE_API = re.compile(r"(/openai(/deployments/[^/]+|/v1)?|/anthropic(/v1)?|/models)$")
_AWS_REGION = re.compile(r"\.([a-z]{2}(?:-[a-z]+)+-\d+)\.")
_GOOGLE_REGION = re.compile(r"//(?:([a-z0-9-]+)-aiplatform\.|aiplatform\.(\w+)\.rep\.)")


def at_cloud(target: Target, publisher: str = "google", azure_path: str | None = None) -> str:
    """What goes before a call's path. The last two say where Vertex and Azure keep a dialect."""
    if target.vendor.cloud == "azure":
        return _azure(target, azure_path)
    return _vertex(target, publisher) if target.vendor.cloud == "google" else target.base_url


def cloud_listing_url(target: Target, path: str) -> str | None:
    """None where the models are listed beside the other calls."""
    base = target.base_url
    if target.vendor.cloud == "google":
        base, path = _VERSIONED.sub("", base), "/v1beta1/publishers/google/models?pageSize=100"
    elif target.vendor.cloud == "azure" and _has_azure_root(base):
        base = _AZURE_API.sub("", base) + azure_openai_path(target)
    else:
        return None
    return with_query(base + path, target)


def with_query(url: str, target: Target) -> str:
    if not (query := target.secrets.query):
        return url
    return f"{url}{'&' if '?' in url else '?'}{urlencode(query, quote_via=quote)}"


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


def azure_openai_path(target: Target) -> str:
    """A dated version belongs to the paths that came before /openai/v1."""
    is_dated = target.secrets.query.get("api-version", "")[:1].isdecimal()
    return "/openai" if is_dated else "/openai/v1"


def _azure(target: Target, own_path: str | None) -> str:
    """The portal shows a resource's root. Any longer address is used as it is given."""
    base = target.base_url
    if not _has_azure_root(base):
        return base
    root = _AZURE_API.sub("", base)
    if own_path:
        return root + own_path
    if base.removeprefix(root) not in ("", "/openai"):
        return base
    path, deployment = azure_openai_path(target), f"/deployments/{quote(target.model, safe='')}"
    return root + path + (deployment if path == "/openai" else "")


def _has_azure_root(base_url: str) -> bool:
    path = urlsplit(base_url).path
    return not path or path.startswith("/api/projects/") or bool(_AZURE_API.search(path))


def _vertex(target: Target, publisher: str) -> str:
    """Without a project it is Google's express mode, in which the key names one."""
    base = with_version(target.base_url, "/v1")
    if project := target.google_project:
        in_host = _GOOGLE_REGION.search(base)
        location = target.region or (in_host and (in_host[1] or in_host[2])) or "global"
        base += f"/projects/{quote(project, safe=':')}/locations/{location}"
    return f"{base}/publishers/{publisher}"
