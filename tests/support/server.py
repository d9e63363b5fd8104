"""The product, run the way an operator runs it."""

import contextlib
import os
import secrets
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import psutil
import requests

from tests.support import templates
from tests.support.catalogue import Catalogue
from tests.support.client import Account, Client, expect
from tests.support.process import HOST, Process
from tests.support.waiting import PATIENCE

REPOSITORY = Path(__file__).parents[2]
ADMIN = Account("admin@example.com", "the first admin's password")
_GUNICORN = [sys.executable, "-m", "gunicorn", "-c", REPOSITORY / "gunicorn.conf.py"]


class Server(Process):
    """gunicorn in a scratch folder. A setting given as None is left unset."""

    program = (sys.executable, REPOSITORY / "cli.py")
    preloader = None  # for the servers that are made while it is set: see `booting`

    def __init__(self, folder, storage, **settings):
        super().__init__(folder)
        self.storage = storage
        self.settings = settings
        self._preloader = self.preloader
        self.url = f"http://{HOST}:{self.port}"
        self.anonymous = Client(self.url)

    def command(self):
        return [*_GUNICORN, "wsgi:app"]

    def environment(self):
        defaults = {
            "PYTHONPATH": REPOSITORY,
            "HOST": HOST,
            "PORT": self.port,
            "WEB_CONCURRENCY": self.storage.workers,
            "REJOINDER_DATA_DIR": self.folder / "data",
            "REJOINDER_ADMIN_EMAIL": ADMIN.email,
            "REJOINDER_ADMIN_PASSWORD": ADMIN.password,
        }
        merged = super().environment() | defaults | self.storage.settings() | self.settings
        return {name: str(value) for name, value in merged.items() if value is not None}

    def _has_usual_interpreter(self):
        return not any(name.startswith("PYTHON") for name in self.settings)

    def _launch(self):
        *gunicorn, application = self.command()
        is_usual = gunicorn[: len(_GUNICORN)] == _GUNICORN and self._has_usual_interpreter()
        if not (self._preloader and is_usual):
            return super()._launch()
        templates.fill_if_empty(self.storage)
        if application == "wsgi:app":
            application = "tests.support.preloaded:app"
        streams = [os.devnull, self._log_file, self._log_file]
        command = [*gunicorn, application]
        return self._preloader.spawn(command, self.folder, self.environment(), streams)

    def run(self, *arguments, stdin="", **settings):
        """A `rejoinder` command, with this server's settings unless others are given."""
        merged = self.environment() | settings
        environment = {name: str(value) for name, value in merged.items() if value is not None}
        command = [*self.program, *arguments]
        if Server.preloader and self.program == Server.program and self._has_usual_interpreter():
            return Server.preloader.run(command, self.folder, environment, stdin, 3 * PATIENCE)
        return subprocess.run(
            command,
            cwd=self.folder,
            env=environment,
            input=stdin,
            capture_output=True,
            encoding="utf-8",
            timeout=3 * PATIENCE,
        )

    def is_ready(self):
        with contextlib.suppress(requests.ConnectionError, requests.Timeout):
            return self.anonymous.get("/ready").status_code == 200

    def stop(self):
        self.anonymous.close()  # gunicorn would wait for its idle connection to time out.
        return super().stop()

    def kill(self):
        super().kill()
        self.anonymous.close()
        if "catalogue" in vars(self):
            self.catalogue.close_upstreams()

    @property
    def worker_pids(self):
        master, workers = psutil.Process(self.pid), []
        for child in master.children():
            with contextlib.suppress(psutil.Error):
                if child.cmdline() == master.cmdline():  # a fork, not the migrations
                    workers.append(child.pid)
        return sorted(workers)

    def client(self, token):
        return self.anonymous.using(token)

    def login(self, account):
        return self.client(expect(self.anonymous.login(account), 200)["accessToken"])

    def guest(self):
        """A caller with a new anonymous token."""
        return self.client(expect(self.anonymous.post("/v1/auth/anonymous"), 200)["accessToken"])

    @cached_property
    def admin(self):
        return self.login(ADMIN)

    @cached_property
    def catalogue(self):
        return Catalogue(self.admin)

    def add_user(self, **fields):
        email, password = f"{secrets.token_hex(5)}@example.com", secrets.token_urlsafe()
        body = {"email": email, "password": password} | fields
        user = expect(self.admin.post("/v1/users", body), 201)
        return Account(body["email"], body["password"], user["id"])


class OrdinaryServer(Server):
    """It is never forked, though its commands may be."""

    preloader = None
