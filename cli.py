"""The `rejoinder` command."""

from gevent import monkey

monkey.patch_all()

import os
import sys
from pathlib import Path
from typing import NoReturn

import click

import logs
from settings import CannotStart, Settings
from trial import quickstart as first_start


@click.group()
def commands() -> None:
    """Run and operate Rejoinder. Settings come from the environment and ./.env."""


@commands.command()
def serve() -> None:
    """Start the server."""
    _become_gunicorn()


@commands.command()
def quickstart() -> None:
    """Start the server with a key and, if there is no provider, a small local model."""
    settings = Settings.load()
    logs.configure(settings.log_level)
    print(first_start.prepare(settings), flush=True)
    _become_gunicorn()


def _become_gunicorn() -> NoReturn:
    config = str(Path(__file__).with_name("gunicorn.conf.py"))
    os.execv(sys.executable, [sys.executable, "-m", "gunicorn", "-c", config, "wsgi:app"])


def main() -> None:
    try:
        commands()
    except CannotStart as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
