"""The application factory."""

from flask import Flask
from flask_cors import CORS
from gevent import monkey

from access import tokens
from blueprints import admin, chat, console, gateway
from blueprints.http.api import Api
from blueprints.http.application import Application
from blueprints.http.unused import WARNINGS_HEADER
from core import logs
from lifespan import Lifespan
from schemas.chat.mobile import named_tools
from schemas.http.resent import ItemCache
from services import Services
from settings import CannotStart, Settings

BLUEPRINTS = (*gateway.BLUEPRINTS, *chat.BLUEPRINTS, *admin.BLUEPRINTS, console.blueprint)
_EXPOSED = [
    *("X-Request-Id", "X-Run-Id", "X-Conversation-ID", "Retry-After", "X-Should-Retry"),
    WARNINGS_HEADER,
]


def create_app(settings: Settings | None = None) -> Flask:
    """Migrate the database, start the background work, and return the WSGI application."""
    if not monkey.is_module_patched("socket"):
        raise CannotStart(
            "Rejoinder runs on gevent: start it with `rejoinder serve`,"
            " or call gevent.monkey.patch_all() before importing it."
        )
    settings = settings or Settings.load()
    logs.configure(settings.log_level)
    logs.capture_libraries()
    services = Services(settings)
    lifespan = Lifespan(services)
    lifespan.start()

    app = Application()
    app.extensions["rejoinder"] = services
    app.extensions["lifespan"] = lifespan
    tokens.install(app, services.vault)
    app.extensions["named_tools"] = named_tools(settings.tools_file)
    app.extensions["resent_items"] = items = ItemCache()
    lifespan.every(10, items.remove_expired)
    Api(app, BLUEPRINTS).mount("/lite", (admin.auth.blueprint, chat.conversations.blueprint))
    app.register_blueprint(console.files)
    if settings.cors_origins:
        CORS(app, origins=list(settings.cors_origins), expose_headers=_EXPOSED, max_age=600)
    return app
