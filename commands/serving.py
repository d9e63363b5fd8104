"""Runs gunicorn without the working directory on `sys.path`.

gunicorn puts it first, at the start and at each reload, where an operator's own `app.py` or
`redis.py` would stand in for ours.
"""

import os
import sys
from pathlib import Path
from typing import NoReturn

from gunicorn.app.wsgiapp import WSGIApplication


class _Gunicorn(WSGIApplication):  # type: ignore[misc]
    def chdir(self) -> None:
        os.chdir(self.cfg.chdir)


def become_gunicorn() -> NoReturn:
    """In a new interpreter: a module left in the master would outlive a reload with new code."""
    here = Path(__file__).resolve()
    arguments = [str(here), "-c", str(here.parents[1] / "gunicorn.conf.py"), "wsgi:app"]
    os.execv(sys.executable, [sys.executable, "-P", *arguments])


if __name__ == "__main__":
    _Gunicorn(prog="rejoinder").run()
