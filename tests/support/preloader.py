"""Imports the product once, then forks a process for each command that it is sent.

`tests.support.forking` runs this file, and speaks to it in lines of JSON.
"""

import contextlib
import gc
import importlib
import json
import os
import runpy
import signal
import sys
import tempfile
from pathlib import Path

from gevent import monkey

# gunicorn's master needs the originals of these, as does this process.
_FOR_WORKERS_ONLY = ("os", "queue", "select", "signal", "time")


def preload():
    """Returns the function that a process calls before it runs the product."""
    sys.path.insert(0, str(Path(__file__).parents[2]))
    monkey.patch_all()
    for name in ("app", "gunicorn.app.wsgiapp", "gunicorn.workers.ggevent"):
        importlib.import_module(name)
    importlib.import_module("genai_prices.data_snapshot").get_snapshot()
    passwords = sys.modules["access.passwords"]  # a real hash costs as much as two tests
    passwords._HASHER = type(passwords._HASHER)(time_cost=1, memory_cost=8, parallelism=1)

    patched = []
    for name in _FOR_WORKERS_ONLY:
        module = sys.modules[name]
        for attribute, original in monkey.saved[name].items():
            patched.append((module, attribute, getattr(module, attribute, None)))
            setattr(module, attribute, original)

    def patch():
        while patched:
            module, attribute, value = patched.pop()
            if value is None:
                delattr(module, attribute)
            else:
                setattr(module, attribute, value)

    return patch


def serve():
    """Returns only in a forked process, with what that is to run."""
    running = set()
    for request in map(json.loads, sys.stdin):
        if pid := request.get("poll"):
            ended, status = os.waitpid(pid, os.WNOHANG)
            running.discard(ended)
            answer = os.waitstatus_to_exitcode(status) if ended else None
        elif answer := fork_session():
            running.add(answer)
        else:
            return request
        print(json.dumps(answer), flush=True)
    for pid in running:  # pytest was killed
        with contextlib.suppress(ProcessLookupError):
            os.killpg(pid, signal.SIGKILL)
    os._exit(0)


def fork_session():
    """Like `os.fork`. By the time the parent has the id, it is that of a process group."""
    ready, held = os.pipe()
    if not (pid := os.fork()):
        os.setsid()
    os.close(held)
    if pid:
        os.read(ready, 1)
    os.close(ready)
    return pid


def become(arguments, folder, environment, streams):
    os.chdir(folder)
    for number, (path, mode) in enumerate(zip(streams, ("rb", "ab", "ab"), strict=True)):
        with open(path, mode) as file:
            os.dup2(file.fileno(), number)
    metrics = {name: value for name, value in os.environ.items() if name.startswith("PROMETHEUS")}
    os.environ.clear()
    os.environ.update(metrics | environment)
    tempfile.tempdir = None
    sys.argv = arguments


if __name__ == "__main__":
    gc.disable()
    patch = preload()
    gc.freeze()
    gc.enable()
    become(**serve())
    if sys.argv[0] == "-m":
        sys.argv.pop(0)
        sys.path.insert(0, os.getcwd())
        os.register_at_fork(after_in_child=patch)
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
    else:
        patch()
        runpy.run_path(sys.argv[0], run_name="__main__")
