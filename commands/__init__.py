"""The work of the `rejoinder` commands. Their names and options are in cli.py."""
