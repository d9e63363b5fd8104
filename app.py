"""The application factory."""

from flask import Flask
from flask_jwt_extended import JWTManager
from gevent import monkey

import logs
from access import tokens
from blueprints import auth, catalogue, gateway, model_list, projects, system, users
from blueprints.kit.api import Api
from blueprints.kit.application import Application
from services import Services
from settings import CannotStart, Settings

AREAS = (
    gateway.area,
    gateway.interrupts,
    model_list.area,
    auth.area,
    users.area,
    projects.area,
    catalogue.area,
    system.area,
)


def create_app(settings: Settings | None = None) -> Flask:
    """Migrate the database, start the background work, and return the WSGI application."""
    if not monkey.is_module_patched("socket"):
        raise CannotStart(
            "Rejoinder runs on gevent: start it with `gunicorn -c gunicorn.conf.py wsgi:app`,"
            " or call gevent.monkey.patch_all() before importing it."
        )
    settings = settings or Settings.load()
    logs.configure(settings.log_level)
    services = Services(settings)
    services.start()

    app = Application()
    app.extensions["rejoinder"] = services
    app.config.update(tokens.flask_config(services.vault))
    JWTManager(app)
    Api(app, AREAS)
    return app
