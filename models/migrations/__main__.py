"""`python -m models.migrations`: what gunicorn's master runs before it starts workers.

It imports far less than `rejoinder migrate`, as every start waits for it.
"""

import sys

from core.library_logs import announce
from models.migrations import migrate
from settings import CannotStart, Settings

try:
    migrate(Settings.load())
except CannotStart as error:
    announce(str(error), "error")
    sys.exit(1)
