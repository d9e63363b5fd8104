"""Examines an installation, and says what to fix."""

import difflib
import os
import re
import secrets
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import click
import peewee
import redis
from gevent.pool import Pool

from access.oidc import CodeRefused, IdentityProvider, ProviderFailure, SignInSecrets
from blueprints.http.parsing import MAX_BODY_BYTES
from commands import database
from commands.live_checks import LiveCheck
from core.errors import RejoinderError
from engine.catalogue.environment import providers_in
from engine.catalogue.lookup import Catalogue
from engine.catalogue.probing import probe
from engine.outbound import Outbound
from models import schema
from models.catalogue import Entry, Provider
from models.runs import Worker
from providers.client import Client
from schemas.chat.mobile import named_tools
from settings import CannotStart, Settings
from storage.bus import Bus
from storage.database import Database
from storage.encryption import Vault
from storage.failures import DatabaseFailure, cause_of
from storage.redis_client import RedisClient, problem_of, server_facts

OK, NOTE, BROKEN = "ok", "note", "BROKEN"
_OLDEST = {"MariaDB": (10, 6), "MySQL": (8, 0), "Redis": (6, 2)}
_LOW_DISK_BYTES = 100 * 2**20
_READ_BY_LIBRARIES = {"GUNICORN_CMD_ARGS", "HTTPS_PROXY", "NO_PROXY", "REQUESTS_CA_BUNDLE"}

Diagnosis = tuple[str, str]  # a state, and what to say
Check = Callable[[Settings], Iterator[Diagnosis]]


def report(settings: Settings, live: bool = False, names: Collection[str] = ()) -> bool:
    """Print each finding as it comes. False if anything is broken."""
    settings_work = _show("settings", _settings, settings)
    database_works = _show("database", _database, settings)
    redis_works = _show("redis", _redis, settings)
    providers_work = _show("providers", _providers if database_works else _unchecked, settings)
    sign_in_works = _show("sign-in", _sign_in, settings)
    if live and database_works:
        providers_work &= _show("live", partial(_live, names=names), settings)
    return settings_work and database_works and redis_works and providers_work and sign_in_works


def _show(subject: str, check: Check, settings: Settings) -> bool:
    works = True
    for state, text in _findings(check, settings):
        click.echo(f"{state:8}{subject:11}{' '.join(text.split())}")
        works &= state != BROKEN
    return works


def _findings(check: Check, settings: Settings) -> Iterator[Diagnosis]:
    try:
        yield from check(settings)
    except DatabaseFailure as failure:
        yield BROKEN, str(failure.cause)
    except peewee.PeeweeException as error:
        yield BROKEN, str(cause_of(error))
    except (CannotStart, ProviderFailure, RejoinderError) as error:
        yield BROKEN, str(error)


def _settings(settings: Settings) -> Iterator[Diagnosis]:
    named_tools(settings.tools_file)
    yield OK, f"Address: {settings.bind}. Workers: {settings.workers}."
    for name in sorted(settings.environment.keys() - Settings.names()):
        if name.upper().startswith("REJOINDER_") or name.upper() in Settings.names():
            yield NOTE, f"{name} is not a setting. The nearest is {_nearest(name)}."
        elif name.upper() in _READ_BY_LIBRARIES and name not in os.environ:
            yield NOTE, f"{name} has no effect in .env. Set it in the environment."
    if (file := Path(".env")).is_file() and file.stat().st_mode & 0o004:
        yield NOTE, "Anyone on this host can read .env. Run `chmod o-r .env`."
    if settings.fallback_secret_key:
        yield NOTE, "Unset REJOINDER_FALLBACK_SECRET_KEY once the rotation is over."


def _nearest(name: str) -> str:
    known = {setting.removeprefix("REJOINDER_"): setting for setting in Settings.names()}
    (nearest,) = difflib.get_close_matches(name.upper().removeprefix("REJOINDER_"), known, 1, 0)
    return known[nearest]


def _database(settings: Settings) -> Iterator[Diagnosis]:
    with closing(database.connect(settings)) as connection:
        if settings.database_url:
            yield from _mysql(settings, connection)
        else:
            yield OK, f"SQLite, in {settings.data_dir.absolute()}."
            if (free := shutil.disk_usage(settings.data_dir).free) < _LOW_DISK_BYTES:
                state = BROKEN if free < 2**20 else NOTE
                yield state, f"Its disk is full, or nearly: {free // 2**20} MB are free."
        database.require_tables(settings)
        _try_writing(connection)
        lacking, _ = schema.differences(connection)
        for fact in lacking:
            yield BROKEN, f"It lacks the {fact}. Add that, or restore a backup."


def _try_writing(connection: peewee.Database) -> None:
    """Rolled back. It must change a row, as some errors show only then."""
    with connection.atomic() as transaction:
        row = Worker.id == "doctor"
        Worker.insert(id="doctor", pid=0, seen_at=0).execute(connection)
        Worker.update(pid=1).where(row).execute(connection)
        Worker.delete().where(row).execute(connection)
        transaction.rollback()


def _mysql(settings: Settings, connection: peewee.Database) -> Iterator[Diagnosis]:
    query = "SELECT VERSION(), @@max_allowed_packet, @@max_connections"
    version, packet, connections = connection.execute_sql(query).fetchone()
    yield _version("MariaDB" if "MariaDB" in version else "MySQL", version)
    if packet < 2 * MAX_BODY_BYTES:
        advice = f"Set it to {2 * MAX_BODY_BYTES // 2**20}M to store the largest requests."
        yield NOTE, f"max_allowed_packet is {packet // 2**20}M. {advice}"
    if connections < (wanted := 2 * settings.workers * settings.db_pool_size):
        advice = "Raise it, or lower REJOINDER_DB_POOL_SIZE."
        need = f"this host may open {wanted} during a reload"
        yield NOTE, f"max_connections is {connections}, and {need}. {advice}"


def _redis(settings: Settings) -> Iterator[Diagnosis]:
    if not settings.redis_url:
        state = NOTE if settings.database_url else OK
        yield state, "Not used. Without REDIS_URL, no run outlives its worker."
        return
    connection = RedisClient(settings.redis_url)
    connection.examine()
    if connection.outage:
        yield BROKEN, str(connection.outage)
        return
    try:
        with connection.client.pubsub() as channels:
            channels.subscribe(f"{connection.namespace}:probe")
            channels.get_message(timeout=2)
        facts = server_facts(connection.client, "default")
    except redis.RedisError as error:
        yield BROKEN, str(problem_of(error))
        return
    yield _version("Redis", str(facts["redis_version"])) if facts else (OK, "Redis.")
    for risk in connection.risks:
        yield BROKEN if facts.get("maxmemory") else NOTE, str(risk)


def _providers(settings: Settings) -> Iterator[Diagnosis]:
    db = Database.open(settings)
    if not db.one(Provider.select()) and (named := providers_in(settings.environment)):
        kinds = ", ".join(provider.vendor.kind for provider in named)
        yield NOTE, f"None yet. The next start adds {kinds}: check again then."
        return
    vault = Vault.existing(settings)
    providers = db.all(Provider.select().where(Provider.enabled).order_by(Provider.id))
    ask = partial(probe, db, vault, Client())
    for provider, found in zip(providers, Pool(8).imap(ask, providers), strict=True):
        yield OK if found.works else BROKEN, f"{provider.name}: {found.message}"
    if not db.one(Entry.enabled_entries()):
        advice = "Add one in the console, or start with a vendor's key such as OPENAI_API_KEY."
        yield BROKEN, f"No model is enabled. {advice}"
    catalogue = Catalogue(db, Bus(), vault)
    for use, name in (("TITLE", settings.title_model), ("REFLECTION", settings.reflection_model)):
        if name and not catalogue.routes(name):
            advice = f"Add it, or change REJOINDER_{use}_MODEL."
            yield BROKEN, f"No chat model '{name}' is enabled. {advice}"


def _unencrypted(*addresses: str) -> Iterator[Diagnosis]:
    for url in map(urlsplit, addresses):
        if url.scheme == "http" and url.hostname not in ("localhost", "127.0.0.1", "::1"):
            yield NOTE, f"{url.geturl()} is not encrypted. Use https."


def _sign_in(settings: Settings) -> Iterator[Diagnosis]:
    if settings.accepts_external_tokens:
        if settings.jwt_audience == "*":
            advice = "To limit that, change REJOINDER_JWT_AUDIENCE."
            yield NOTE, f"The issuer's tokens for any application are accepted. {advice}"
        yield from _unencrypted(settings.jwt_jwks_url or "")
    if not settings.oidc_client_id:
        return
    provider = IdentityProvider.discover(settings)
    if not (provider.public_keys() or settings.oidc_client_secret):
        yield BROKEN, f"{provider.metadata.jwks_uri} lists no signing key."
    with suppress(CodeRefused):  # a wrong client gets another refusal than a made-up code
        provider.exchange(secrets.token_urlsafe(), SignInSecrets())
    advice = f"It must have {settings.oidc_redirect_uri} as a redirect URI."
    yield OK, f"{provider.metadata.issuer} answers, and takes the client. {advice}"
    if "S256" not in (provider.metadata.code_challenge_methods_supported or ["S256"]):
        yield NOTE, "The provider does not offer PKCE with S256. Turn that on there."
    yield from _unencrypted(provider.metadata.issuer, str(settings.oidc_redirect_uri))
    if "*" in settings.oidc_allowed_emails:
        advice = "To limit that, change REJOINDER_OIDC_ALLOWED_EMAILS."
        yield NOTE, f"Everyone whom the provider signs in gets an account. {advice}"
    elif settings.accepts_external_tokens:
        limit = "REJOINDER_OIDC_ALLOWED_EMAILS does not limit those"
        yield NOTE, f"Bearer tokens of the provider's other clients may work, and {limit}."


def _live(settings: Settings, names: Collection[str]) -> Iterator[Diagnosis]:
    db, outbound = Database.open(settings), Outbound(Client())
    catalogue = Catalogue(db, Bus(), Vault.existing(settings))
    routes = catalogue.routes_to(db.all(Entry.enabled_entries()))
    for name in sorted({*names}.difference(*(route.names for route in routes))):
        yield BROKEN, f"No model '{name}' is enabled."
    routes = [route for route in routes if not names or {*names}.intersection(route.names)]
    checked = Pool(4).imap(lambda route: list(LiveCheck(outbound, route).outcomes()), routes)
    for route, outcomes in zip(routes, checked, strict=True):
        subject = f"{route.entry.key} at {route.provider.name}"
        if not outcomes:
            yield NOTE, f"{subject}: not tried, as it is of type {route.entry.type}."
        for check, works, detail in outcomes:
            yield {True: OK, None: NOTE, False: BROKEN}[works], f"{subject}: {check}. {detail}"


def _unchecked(_: Settings) -> Iterator[Diagnosis]:
    yield NOTE, "Not checked, as they are kept in the database."


def _version(product: str, version: str) -> Diagnosis:
    number = tuple(map(int, re.findall(r"\d+", version)[:2]))
    if number < _OLDEST[product]:
        oldest = ".".join(map(str, _OLDEST[product]))
        return BROKEN, f"{product} {version} is too old. Upgrade to {oldest} or newer."
    return OK, f"{product} {version.partition('-')[0]}."
