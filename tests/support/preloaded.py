"""The application of a forked server. Under this name, gunicorn leaves migrating to the workers."""

from wsgi import app  # noqa: F401
