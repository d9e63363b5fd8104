"""The WSGI entry point: `gunicorn -c gunicorn.conf.py wsgi:app`."""

import os
import sys
import time
from pathlib import Path

# Installed, this is `rejoinder.wsgi`, and the modules beside it go by their short names.
sys.path.insert(0, str(Path(__file__).resolve().parent))

from app import create_app
from core.library_logs import announce
from settings import CannotStart
from storage.connections import CannotConnect
from storage.failures import DatabaseFailure

_WORKER_CANNOT_BOOT = 3  # tells gunicorn to stop, where any other status would start a new worker

try:
    app = create_app()
except (CannotStart, DatabaseFailure) as error:
    announce(str(error.cause if isinstance(error, DatabaseFailure) else error), "error")
    has_served = os.path.exists(os.getenv("REJOINDER_BOOTED_FILE", ""))
    if has_served and isinstance(error, CannotConnect | DatabaseFailure):
        time.sleep(1)  # an outage must not take the whole server down: try again
        sys.exit(1)
    sys.exit(_WORKER_CANNOT_BOOT)
