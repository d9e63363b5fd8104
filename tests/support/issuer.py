"""An outside identity provider, which publishes its keys on loopback."""

import secrets
import time

import jwt
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa

from tests.support.script import json_body

NAME = "https://issuer.example/auth"
AUDIENCE = "our-frontend"
SECRET = "a secret that the issuer shares with the server"


def new_key(algorithm):
    if algorithm.startswith(("RS", "PS")):
        return rsa.generate_private_key(65537, 2048)
    if algorithm == "EdDSA":
        return ed25519.Ed25519PrivateKey.generate()
    return ec.generate_private_key(ec.SECP384R1() if algorithm == "ES384" else ec.SECP256R1())


class Issuer:
    def __init__(self, upstream):
        self.upstream = upstream
        self._keys = {"HS256": (None, SECRET)}
        self._published = {}
        self.rotate("RS256")
        self.rotate("ES256")
        upstream.play(self._key_set)

    def _key_set(self, request):
        if request.headers["User-Agent"].startswith("Python-urllib"):  # as Cloudflare does
            return json_body({}, 403)
        return json_body({"keys": list(self._published.values())})

    def settings(self):
        return {
            "REJOINDER_JWT_ISSUER": NAME,
            "REJOINDER_JWT_AUDIENCE": AUDIENCE,
            "REJOINDER_JWT_JWKS_URL": f"{self.upstream.origin}/jwks.json",
            "REJOINDER_JWT_SECRET": SECRET,
        }

    def rotate(self, algorithm):
        key_id, key = self._keys[algorithm] = secrets.token_hex(4), new_key(algorithm)
        public = jwt.get_algorithm_by_name(algorithm).to_jwk(key.public_key(), as_dict=True)
        self._published[algorithm] = public | {"kid": key_id, "use": "sig"}  # Entra names no alg

    def token(self, algorithm="HS256", key=None, **claims):
        """A token for a new subject. A claim given as None is left out."""
        now = int(time.time())
        usual = {"iss": NAME, "aud": AUDIENCE, "sub": secrets.token_hex(8), "iat": now}
        claims = usual | {"exp": now + 3600} | claims
        given = {name: value for name, value in claims.items() if value is not None}
        key_id, own_key = self._keys.get(algorithm, (None, None))
        return jwt.encode(given, key or own_key, algorithm, key_id and {"kid": key_id})
