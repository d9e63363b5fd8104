"""Prepares a first start, and says how to make the first request."""

import secrets
import shlex
import socket
import sys
from contextlib import suppress

from commands.trial.local_models import LocalModels
from core.errors import RejoinderError
from models.accounts import User
from models.migrations import migrate
from services import Services
from settings import CannotStart, Settings
from storage.encryption import make_data_folder, write_private

_QUESTION = (
    '{"stream": true, "messages": [{"role": "user", "content": "What is the capital of France?"}]}'
)
_NO_PROVIDER_NOTE = """\
There is no model yet. To add a provider, set OPENAI_API_KEY (or another vendor's) and start again,
or use the console."""


def prepare(settings: Settings) -> str:
    """Returns the welcome to print."""
    _check_port(settings)
    make_data_folder(settings)
    migrate(settings)
    services = Services(settings)
    local_models = LocalModels(services)
    note = local_models.provide_chat()
    local_models.provide_embeddings()
    services.users.create_first_admin(settings.admin_email, settings.admin_password)
    local_models.seed_catalogue()
    admin = services.db.all(User.select().where(User.admin, User.active).order_by(User.id))[0]
    address = f"http://{settings.bind.replace('0.0.0.0', '127.0.0.1')}"
    key = _printable_key(services, admin)
    curl = f'curl -sN {address}/v1/chat/completions -H "Authorization: Bearer {key}"'
    if not _has_models(services):
        note = f"{note}\n{_NO_PROVIDER_NOTE}".lstrip()
    return (
        f"\nConsole:   {address}  (API reference: {address}/docs)\n"
        f"Admin:     {admin.email}\nPassword:  {_printable_password(services, admin)}\n\n"
        f"{curl} -d '{_QUESTION}'\n\n{note}\n"
    )


def _check_port(settings: Settings) -> None:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        socket.create_server((settings.host.strip("[]"), settings.port), family=family).close()
    except OSError:
        raise CannotStart(f"{settings.bind} cannot be listened on. Set PORT or HOST.") from None


def _printable_password(services: Services, admin: User) -> str:
    """A secret is shown only on a terminal. Anywhere else, the output is a log."""
    is_unset = services.users.awaiting_password(str(admin.email))
    if is_unset and sys.stdout.isatty():
        services.users.update(admin, password=(password := secrets.token_urlsafe(12)))
        return f"{password}  (shown only now)"
    if services.settings.admin_password and not is_unset:
        return "(the value of REJOINDER_ADMIN_PASSWORD, unless it was changed)"
    program = [sys.executable, sys.argv[0]] if sys.argv[0].endswith(".py") else [sys.argv[0]]
    command = shlex.join([*program, "reset-password", str(admin.email), "--generate-password"])
    return f"{'none yet' if is_unset else 'unchanged'}. For a new one, run: {command}"


def _printable_key(services: Services, admin: User) -> str:
    """Kept in the data folder, so that the printed line stays the same from start to start."""
    path = services.settings.data_dir.absolute() / "quickstart.key"
    try:
        services.credentials.resolve(key := path.read_text().strip())
    except (OSError, RejoinderError, RuntimeError):
        write_private(path, key := services.projects.create(admin, name="Quickstart").api_key)
    return key if sys.stdout.isatty() else f"$(cat {shlex.quote(str(path))})"


def _has_models(services: Services) -> bool:
    with suppress(RejoinderError):
        return bool(services.catalogue.models("nlp"))
    return False
