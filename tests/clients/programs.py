"""Runs the installed clients, with nothing of the developer's and nothing that reports home."""

import contextlib
import os
import signal
import subprocess
import tempfile

import pytest

from tests.support.server import REPOSITORY

INSTALLED = REPOSITORY / ".clients"
NODE_MODULES = INSTALLED / "node/node_modules"
TIMEOUT = 120

_PATH = (
    INSTALLED / "python/bin",
    NODE_MODULES / "opencode-linux-x64-baseline/bin",  # what `opencode-ai` installs
    NODE_MODULES / ".bin",
    "/usr/bin",
    "/bin",
)
_OPENCODE_OFF = ("AUTOUPDATE", "MODELS_FETCH", "DEFAULT_PLUGINS", "LSP_DOWNLOAD")
_QUIET = {
    "DO_NOT_TRACK": "1",
    "NO_COLOR": "1",
    "OPENAI_AGENTS_DISABLE_TRACING": "1",
    "LANGSMITH_TRACING": "false",
    "npm_config_offline": "true",
    **{f"OPENCODE_DISABLE_{name}": "1" for name in _OPENCODE_OFF},
}


class Programs:
    """One user's home folder, and a project folder in which commands run."""

    def __init__(self, folder, **variables):
        self.home, self.project, scratch = (folder / name for name in ("home", "project", "tmp"))
        for made in (self.home, self.project, scratch):
            made.mkdir(parents=True)
        path = os.pathsep.join(map(str, _PATH))
        places = {"PATH": path, "HOME": str(self.home), "TMPDIR": str(scratch)}
        self.environment = places | {"LANG": "C.UTF-8"} | _QUIET | variables
        (folder / "node_modules").symlink_to(NODE_MODULES)  # where a script's imports are found

    def write(self, name, text):
        """A file in the project, or under `~`."""
        path = self.home / name[2:] if name.startswith("~/") else self.project / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    def run(self, *command, check=True, **variables):
        """What the command printed. Whatever it started ends with it."""
        __tracebackhide__ = True
        # Files, as a pipe would stay open for as long as any helper that the command left behind.
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
            child = subprocess.Popen(
                list(map(str, command)),
                cwd=self.project,
                env=self.environment | {name: str(value) for name, value in variables.items()},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                start_new_session=True,
            )
            status = _end(child)
            output.seek(0)
            errors.seek(0)
            printed = output.read()
            if status is None or (check and status):
                ending = "timed out" if status is None else f"exited with {status}"
                pytest.fail(f"{command[0]} {ending}:\n{printed[-4000:]}\n{errors.read()[-4000:]}")
            return printed

    def shell(self, source, **variables):
        return self.run("bash", "-euc", source, **variables)

    def node(self, source, *arguments, **variables):
        """An ES module, which may import the packages of package.json."""
        return self.run("node", self.write("script.mjs", source), *arguments, **variables)

    def python(self, source, *arguments, **variables):
        """A script, which may import the packages of requirements.txt."""
        return self.run("python", self.write("script.py", source), *arguments, **variables)


def _end(child):
    """Its exit status, or None if it took too long."""
    try:
        return child.wait(TIMEOUT)
    except subprocess.TimeoutExpired:
        return None
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()
