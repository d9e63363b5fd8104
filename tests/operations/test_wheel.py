"""The wheel, installed far from the checkout."""

import signal
import subprocess
import sys
import venv
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.support.back_ends import embedded_only
from tests.support.commands import output, refusal
from tests.support.server import REPOSITORY, Server
from tests.support.waiting import eventually

pytestmark = pytest.mark.heavy
OPERATORS_OWN = ["app.py", "wsgi.py", "settings.py", "models/__init__.py", "gevent.py", "dotenv.py"]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=REPOSITORY, check=True)
    return next(folder.glob("*.whl"))


@pytest.fixture
def installed(wheel, tmp_path):
    """A new environment with only what the wheel asks for, linked from this one."""
    root = tmp_path / "environment"
    venv.create(root, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", root / "bin/python", "install", "--quiet"]
    subprocess.run([*pip, "--no-index", "--no-deps", "--no-compile", wheel], check=True)
    [packages] = root.glob("lib/*/site-packages")
    [ours] = metadata.distributions(path=[str(packages)])
    for path in set(files_needed_by(ours)):
        (packages / path.name).symlink_to(path)

    class Installed(Server):
        program = (root / "bin/rejoinder",)

        def command(self):
            return [*self.program, "serve"]

    return Installed


def files_needed_by(distribution, extras=()):
    for needed in map(Requirement, distribution.requires or ()):
        if not needed.marker or any(needed.marker.evaluate({"extra": e}) for e in ("", *extras)):
            found = metadata.distribution(needed.name)
            tops = {file.parts[0] for file in found.files} - {"..", "__pycache__"}
            yield from (Path(found.locate_file(top)) for top in tops)
            yield from files_needed_by(found, needed.extras)


def test_it_holds_one_package_with_every_static_file_and_no_tests(wheel):
    names = [name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name]
    static = (
        file for file in (REPOSITORY / "blueprints/console/static").rglob("*") if file.is_file()
    )

    assert {name.split("/")[0] for name in names} == {"rejoinder"}
    assert not {name.split("/")[1] for name in names} & {"tests", "benchmarks", "data", ".env"}
    assert {f"rejoinder/{file.relative_to(REPOSITORY)}" for file in static} <= set(names)


@embedded_only
def test_it_serves_and_reloads_in_a_folder_of_the_operators_own_modules(new_server, installed):
    server = new_server(installed, PYTHONPATH=None)
    for file in (server.folder / name for name in OPERATORS_OWN):
        file.parent.mkdir(exist_ok=True)
        file.write_text(f"raise SystemExit('{file.name} of the working directory was imported')")

    server.start()
    first = server.worker_pids
    server.anonymous.close()
    server.signal(signal.SIGHUP)
    eventually(lambda: not set(first) & set(server.worker_pids))

    assert "console/main.js" in server.anonymous.get("/").text
    for path in ("/console/main.js", "/docs"):
        assert server.anonymous.get(path).status_code == 200
    assert server.admin.ask(server.catalogue.add()).text == "Hello there"
    assert "was imported" not in server.log
    assert output(server.run("--version")) == output(new_server().run("--version"))


def test_another_wsgi_server_that_imports_it_is_told_why_not(installed, tmp_path):
    command = [installed.program[0].with_name("python"), "-c", "import rejoinder.wsgi"]

    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert "runs on gevent" in refusal(finished)
