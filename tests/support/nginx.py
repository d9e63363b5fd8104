"""nginx on loopback, with the site in deploy/ and a certificate of its own."""

import contextlib
import datetime
import ipaddress

import requests
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from requests.adapters import HTTPAdapter

from tests.support.client import Client, Session
from tests.support.prerequisites import require_program
from tests.support.process import HOST, Process, free_port
from tests.support.server import REPOSITORY

_TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


class Nginx(Process):
    """Only the site's addresses are changed."""

    def __init__(self, folder, server):
        super().__init__(folder)
        site = (REPOSITORY / "deploy/nginx.conf").read_text()
        for theirs, ours in {
            "server 127.0.0.1:8080;": f"server {HOST}:{server.port};",
            "listen 80;": f"listen {HOST}:{free_port()};",
            "listen 443 ": f"listen {HOST}:{self.port} ",
        }.items():
            assert site.count(theirs) == 1
            site = site.replace(theirs, ours)
        paths = "".join(f"{kind}_temp_path {kind};" for kind in _TEMPORARY)
        (folder / "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}\n"
            f"http {{ access_log off; {paths}\n{site}}}"
        )
        _certify(folder / "tls")

    def command(self):
        return [require_program("nginx"), "-e", "stderr", "-p", self.folder, "-c", "nginx.conf"]

    def is_ready(self):
        with contextlib.suppress(requests.ConnectionError):
            return self.client().get("/ready").ok

    def client(self, token=None, source=HOST):
        """`source` is the loopback address that it calls from."""
        session, adapter = Session(), HTTPAdapter()
        session.verify = str(self.folder / "tls/rejoinder.crt")
        adapter.init_poolmanager(1, 10, source_address=(source, 0))
        session.mount("https://", adapter)
        return Client(f"https://{HOST}:{self.port}", token, session)


def _certify(folder):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=tests")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(HOST))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(address, critical=False).sign(key, hashes.SHA256())
    folder.mkdir()
    (folder / "rejoinder.crt").write_bytes(certificate.public_bytes(Encoding.PEM))
    private = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    (folder / "rejoinder.key").write_bytes(private)
