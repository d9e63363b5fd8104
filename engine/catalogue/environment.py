"""The providers that the environment names, by the variables that the vendors' SDKs read."""

from collections.abc import Mapping
from dataclasses import dataclass

from core.json import Json, drop_none
from providers.catalogue.vendors import VENDORS, Vendor
from providers.http.addresses import with_version


@dataclass(frozen=True)
class NamedProvider:
    vendor: Vendor
    config: Json  # the API's `baseConfig`
    deployment: str | None = None


def providers_in(environment: Mapping[str, str]) -> list[NamedProvider]:
    named = (_named(vendor, environment) for vendor in VENDORS.values() if vendor.env_prefix)
    return [provider for provider in named if provider]


def _named(vendor: Vendor, environment: Mapping[str, str]) -> NamedProvider | None:
    def first(*names: str) -> str | None:
        return next((environment[name] for name in names if name in environment), None)

    key = first(f"{vendor.env_prefix}_API_KEY", *vendor.key_variables)
    url = first(f"{vendor.env_prefix}_BASE_URL", *vendor.url_variables)
    if not (key if vendor.needs_key else url) or not (url or vendor.base_url):
        return None
    config = drop_none(
        apiKey=key, baseURL=url and with_version(url.rstrip("/"), vendor.version_path)
    )
    if vendor.cloud == "aws":
        config |= drop_none(region=first("AWS_REGION", "AWS_DEFAULT_REGION"))
    if vendor.cloud == "google":
        project, location = first("GOOGLE_CLOUD_PROJECT"), first("GOOGLE_CLOUD_LOCATION")
        config |= drop_none(project=project, location=location)
    deployment = first("AZURE_OPENAI_DEPLOYMENT") if vendor.cloud == "azure" else None
    return NamedProvider(vendor, config, deployment)
