"""The blueprint class, and the OpenAPI document with its viewer."""

from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flask
import flask_smorest
from flask.typing import ResponseReturnValue
from marshmallow import Schema
from werkzeug.routing import IntegerConverter

from blueprints.http.context import View
from blueprints.http.parsing import PARSER, checking_the_rest
from schemas.http.envelopes import Envelope, Error
from schemas.http.fields import OneOrMany

Decorator = Callable[[View], View]

# Every address, here and in the document, is relative, as a proxy may serve us under a prefix.
_VIEWER = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Rejoinder</title>
<link rel="icon" href="console/icon.svg">
<link rel="stylesheet" href="docs/assets/swagger-ui.css">
<style>
  #viewer .schemes-server-container { display: none }
  #viewer .auth-wrapper { margin-left: auto }
  #viewer .title small { background: #3b4151 }
  #viewer .info a, #viewer .btn.authorize { color: #1d5fa8; border-color: currentColor }
</style>
<div id="viewer"></div>
<script src="docs/assets/swagger-ui-bundle.js"></script>
<script>
  window.ui = SwaggerUIBundle({
    url: "openapi.json", dom_id: "#viewer", validatorUrl: null, docExpansion: "none",
  });
</script>
"""
# gunicorn refuses such a request before any route is known, so no API's envelope applies.
_MESSAGE = {"type": "object", "properties": {"message": {"type": "string"}}}
_URI_TOO_LONG = {
    "description": "The address is too long",
    "content": {
        "application/json": {
            "schema": {"type": "object", "properties": {"error": _MESSAGE}, "required": ["error"]}
        }
    },
}


class Blueprint(flask_smorest.Blueprint):
    """One API's routes. Its errors are all serialized by one envelope."""

    ARGUMENTS_PARSER = PARSER
    DEFAULT_LOCATION_CONTENT_TYPE_MAPPING = {
        "json": "application/json",
        "multipart": "multipart/form-data",
    }

    def __init__(
        self, name: str, url_prefix: str, description: str, envelope: type[Envelope] = Error
    ) -> None:
        super().__init__(name, __name__, url_prefix=url_prefix, description=description)
        self.envelope = envelope()

    def add_url_rule(
        self, rule: str, endpoint: Any = None, view_func: Any = None, *args: Any, **options: Any
    ) -> None:
        if not getattr(view_func, "declares_access", False):
            raise TypeError(f"{rule} must be decorated with `requires` or `public`.")
        if not getattr(view_func, "checks_input", False):
            raise TypeError(f"{rule} must be decorated with `response`.")
        super().add_url_rule(rule, endpoint, view_func, *args, **options)

    def arguments(self, schema: type[Schema], **options: Any) -> Decorator:
        # Given the class, webargs would copy all its fields for each request.
        decorator: Decorator = super().arguments(schema(), **options)
        return decorator

    def response(self, *args: Any, **options: Any) -> Decorator:
        """It stands next to the view, so it runs once all declared arguments have been read."""
        serializing: Decorator = super().response(*args, **options)
        return lambda view: serializing(checking_the_rest(view))

    if TYPE_CHECKING:  # flask-smorest has no annotations of its own

        @staticmethod
        def doc(**kwargs: Any) -> Decorator: ...
        def alt_response(self, *args: Any, **kwargs: Any) -> Decorator: ...

    def streams(self, description: str) -> Decorator:
        """Documents that the route may answer with server-sent events."""
        events = {"text/event-stream": {"schema": {"description": description}}}
        return self.doc(responses={200: {"content": events}})

    def _prepare_response_doc(self, doc: Any, doc_info: Any, **context: Any) -> Any:  # type: ignore[override]
        doc = super()._prepare_response_doc(doc, doc_info, **context)
        error = {
            "description": "An error",
            "content": {"application/json": {"schema": self.envelope}},
        }
        doc["responses"].pop(400, None)
        doc["responses"]["default"] = error
        if any(parameter.get("in") == "query" for parameter in doc.get("parameters", ())):
            doc["responses"][414] = _URI_TOO_LONG
        return doc


class _RowId(IntegerConverter):
    regex = r"[0-9]{1,18}"  # more would overflow the databases' integers


class Api(flask_smorest.Api):
    DEFAULT_ERROR_RESPONSE_NAME = None  # type: ignore[assignment]
    ERROR_SCHEMA = Error  # type: ignore[assignment]

    def __init__(self, app: flask.Flask, blueprints: Iterable[Blueprint]) -> None:
        app.url_map.converters["int"] = _RowId
        app.config.update(
            API_TITLE="Rejoinder",
            API_VERSION="1",
            OPENAPI_VERSION="3.1.0",
            OPENAPI_URL_PREFIX="/",
            API_SPEC_OPTIONS={"servers": [{"url": "."}]},
        )
        super().__init__(app)
        self.spec.components.security_scheme("bearer", {"type": "http", "scheme": "bearer"})
        self.register_field(OneOrMany, None, None)
        app.register_blueprint(_viewer())
        for blueprint in blueprints:
            super().register_blueprint(blueprint)

    def mount(self, prefix: str, blueprints: Iterable[Blueprint]) -> None:
        """Serve blueprints a second time, under a prefix."""
        for blueprint in blueprints:
            name = f"{prefix.strip('/')} {blueprint.name}"
            self.register_blueprint(
                blueprint, name=name, url_prefix=f"{prefix}{blueprint.url_prefix}"
            )

    def _register_error_handlers(self) -> None:
        """The application renders all errors, each in its blueprint's envelope."""


def _viewer() -> flask.Blueprint:
    package = find_spec("flask_swagger_ui")
    assert package and package.origin
    folder = Path(package.origin).with_name("dist")
    viewer = flask.Blueprint(
        "swagger", __name__, static_folder=folder, static_url_path="/docs/assets"
    )

    @viewer.get("/docs")
    def page() -> ResponseReturnValue:
        # After a slash, relative addresses would start one level too deep.
        return flask.redirect("../docs") if flask.request.path.endswith("/") else _VIEWER

    return viewer
