"""One module or package for each API: its routes, and its rendering of a run's events."""
