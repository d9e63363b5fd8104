"""An OpenID provider on Authlib's server classes.

Unlike oidc-provider-mock it demands and checks PKCE, and it can act out real providers' quirks.
"""

import contextlib
import secrets
import threading
import time
from dataclasses import dataclass, field
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import flask
import jwt
from authlib.integrations.flask_oauth2 import AuthorizationServer
from authlib.oauth2.rfc6749 import AuthorizationCodeGrant, ClientMixin
from authlib.oauth2.rfc7636 import CodeChallenge
from werkzeug.serving import make_server

from tests.support.client import Client
from tests.support.issuer import new_key
from tests.support.process import HOST

CLIENT_ID = "https://chat.example/client"
CLIENT_SECRET = "a+secret/that%41needs=encoding:in-a-basic-header"
_FORM = """<!doctype html><title>Provider</title><link rel="icon" href="data:,">
<form method="post"><input name="sub" aria-label="Account">
<button>Allow</button><button name="deny" value="1">Deny</button></form>"""


@dataclass
class Quirks:
    """A claim given as None is left out."""

    auth_method: str = "client_secret_basic"
    algorithm: str = "ES256"
    key: object = None  # to sign with, if not the published one
    names_its_key: bool = True
    metadata: dict = field(default_factory=dict)
    id_token: dict = field(default_factory=dict)
    userinfo: dict = field(default_factory=dict)
    answers: dict = field(default_factory=dict)  # by path, in place of the real ones


class OpenIdProvider(ClientMixin, contextlib.AbstractContextManager):
    """It is also the record of its one client."""

    def __init__(self):
        self.redirect_uri = "https://chat.example/chat/"
        self.quirks = Quirks()
        self.codes, self.subjects, self.issued = {}, {}, []
        self.rotate()
        self._server = make_server(HOST, 0, self._application(), threaded=True)
        self.url = f"http://{HOST}:{self._server.server_port}"
        self.issuer = f"{self.url}/"  # with a slash, as Auth0's
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self._server.shutdown()

    def settings(self):
        return {
            "REJOINDER_JWT_ISSUER": self.url,
            "REJOINDER_OIDC_CLIENT_ID": CLIENT_ID,
            "REJOINDER_OIDC_CLIENT_SECRET": CLIENT_SECRET,
            "REJOINDER_OIDC_REDIRECT_URI": self.redirect_uri,
            "REJOINDER_OIDC_ALLOWED_EMAILS": "*@example.com, Guest@other.example",
            "REJOINDER_OIDC_LABEL": "Example ID",
        }

    def rotate(self):
        self._key_id, self._key = secrets.token_hex(4), new_key("ES256")

    def token(self, **claims):
        now, quirks = int(time.time()), self.quirks
        usual = {"iss": self.issuer, "aud": CLIENT_ID, "iat": now, "exp": now + 600}
        header = {"kid": self._key_id} if quirks.names_its_key else None
        return jwt.encode(_given(usual | claims), quirks.key or self._key, quirks.algorithm, header)

    def get_client_id(self):
        return CLIENT_ID

    def get_allowed_scope(self, scope):
        return scope

    def check_redirect_uri(self, redirect_uri):
        return redirect_uri == self.redirect_uri

    def check_client_secret(self, client_secret):
        return client_secret == CLIENT_SECRET

    def check_endpoint_auth_method(self, method, endpoint):
        return method == self.quirks.auth_method

    def check_response_type(self, response_type):
        return response_type == "code"

    def check_grant_type(self, grant_type):
        return grant_type == "authorization_code"

    def _application(self):
        app = flask.Flask(__name__)
        self._oauth = AuthorizationServer(
            app, lambda name: self if name == CLIENT_ID else None, self._add_id_token
        )
        self._oauth.register_grant(_Grant, [CodeChallenge()])
        app.before_request(lambda: self.quirks.answers.get(flask.request.path))
        app.get("/.well-known/openid-configuration")(self._metadata)
        app.route("/authorize", methods=["GET", "POST"])(self._authorize)
        app.post("/token", endpoint="token")(lambda: self._oauth.create_token_response())
        app.get("/keys")(self._keys)
        app.get("/userinfo")(self._userinfo)
        return app

    def _metadata(self):
        return {
            "issuer": self.issuer,
            "authorization_endpoint": f"{self.url}/authorize?policy=staff",
            "token_endpoint": f"{self.url}/token",
            "jwks_uri": f"{self.url}/keys",
            "userinfo_endpoint": f"{self.url}/userinfo",
            "token_endpoint_auth_methods_supported": ["client_secret_post", "client_secret_basic"],
        } | self.quirks.metadata

    def _authorize(self):
        assert flask.request.args["code_challenge_method"] == "S256"
        grant = self._oauth.get_consent_grant()
        if flask.request.method == "GET":
            return _FORM
        user = None if "deny" in flask.request.form else flask.request.form["sub"]
        return self._oauth.create_authorization_response(grant_user=user, grant=grant)

    def _add_id_token(self, token, request):
        claims = _profile(request.user) | {"nonce": request.authorization_code.nonce}
        token["id_token"] = self.token(**claims | self.quirks.id_token)
        self.subjects[token["access_token"]] = request.user
        self.issued += [token["id_token"], token["access_token"]]

    def _keys(self):
        """As at Keycloak, the first is not for signing."""
        export = jwt.get_algorithm_by_name("ES256").to_jwk
        other = export(new_key("ES256").public_key(), as_dict=True) | {"kid": "e", "use": "enc"}
        return {"keys": [other, export(self._key.public_key(), True) | {"kid": self._key_id}]}

    def _userinfo(self):
        subject = self.subjects[flask.request.authorization.token]
        return _given(_profile(subject) | self.quirks.userinfo)


class _Grant(AuthorizationCodeGrant):
    TOKEN_ENDPOINT_AUTH_METHODS = ["client_secret_basic", "client_secret_post", "none"]

    def save_authorization_code(self, code, request):
        asked = request.payload.data
        request.client.codes[code] = SimpleNamespace(
            **asked,
            code=code,
            user=request.user,
            get_redirect_uri=lambda: asked["redirect_uri"],
            get_scope=lambda: asked["scope"],
        )

    def query_authorization_code(self, code, client):
        return client.codes.get(code)

    def delete_authorization_code(self, authorization_code):
        del self.request.client.codes[authorization_code.code]

    def authenticate_user(self, authorization_code):
        return authorization_code.user


def query_of(url):
    return dict(parse_qsl(urlsplit(url).query))


def consent(url, subject):
    """What a user does at a provider. Returns the query that it sends them back with."""
    with contextlib.closing(Client(url)) as browser:
        answer = browser.post("", data={"sub": subject}, allow_redirects=False)
    return query_of(answer.headers["Location"])


def _profile(subject):
    email = f"{subject}@example.com"
    return {"sub": subject, "name": subject.title(), "email": email, "email_verified": True}


def _given(claims):
    return {name: value for name, value in claims.items() if value is not None}
