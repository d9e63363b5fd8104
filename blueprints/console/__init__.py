"""The web console: static files that use only the public API, and Markdown rendered for them."""

from pathlib import Path

import flask
import gevent

from access.policy import member
from blueprints.http import Blueprint, requires
from core.json import Json
from schemas import console as schemas

blueprint = Blueprint("markdown", "/v1/markdown", "Markdown as HTML that is safe to show.")
files = flask.Blueprint(
    "console",
    __name__,
    static_folder=Path(__file__).with_name("static"),
    static_url_path="/console",
)

# `data:` is for tools' images, and `blob:` for attached ones, which need a token to fetch. Neither
# loads anything, and an image cannot run a script.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: blob:;"
    " connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


@files.get("/")
def index() -> flask.Response:
    return files.send_static_file("index.html")


@files.after_request
def add_security_headers(response: flask.Response) -> flask.Response:
    response.headers.update({"Content-Security-Policy": _POLICY, "Referrer-Policy": "no-referrer"})
    return response


@blueprint.post("")
@requires(member)
@blueprint.arguments(schemas.Texts)
@blueprint.response(200, schemas.Markup)
def render_markdown(body: Json) -> Json:
    """Render Markdown. Formulas become MathML, images become links, and raw HTML stays text."""
    from blueprints.console.markdown import render  # noqa: PLC0415  (3 MB that a gateway never needs)

    # In a thread, so that a long text does not hold up this worker's streams.
    return {"html": gevent.get_hub().threadpool.apply(lambda: list(map(render, body["texts"])))}
