"""A caller of the HTTP API."""

import ssl
import threading
import time
from contextlib import closing
from dataclasses import dataclass
from functools import partialmethod
from http.client import HTTPConnection
from urllib.parse import urlsplit

import openai
import requests

from tests.support.answer import Answer, ChatStream
from tests.support.waiting import PATIENCE, eventually

GREETING = [{"role": "user", "content": "Hello"}]
# The SDKs speak plain HTTP here. Left to itself, each client would load the system's certificates.
NO_CERTIFICATES = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


@dataclass(frozen=True)
class Account:
    email: str
    password: str
    id: str = None


def expect(response, status):
    """The JSON body, if there is one, of a response that must have this status."""
    __tracebackhide__ = True
    assert response.status_code == status, response.text[:2000]
    return response.json() if response.content else None


class Session(requests.Session):
    """Like most clients, and unlike plain requests, it does not keep a connection for ever."""

    _MAX_AGE_SECONDS = 60

    def __init__(self):
        super().__init__()
        self._lock = threading.Lock()
        self._sending = 0
        self._since = time.monotonic()

    def send(self, request, **options):
        with self._lock:
            if not self._sending and time.monotonic() - self._since > self._MAX_AGE_SECONDS:
                self.close()
                self._since = time.monotonic()
            self._sending += 1
        try:
            return super().send(request, **options)
        finally:
            with self._lock:
                self._sending -= 1

    def close(self):
        # requests only forgets its pools, whose sockets would stay open until collected.
        for adapter in self.adapters.values():
            pools = adapter.poolmanager.pools
            for key in pools.keys():  # noqa: SIM118 (it cannot be iterated)
                pools.pop(key).close()


class Client:
    def __init__(self, url, token=None, session=None):
        self.url = url
        self.token = token
        self._session = session or Session()
        self._session.trust_env = False

    @property
    def credential(self):
        return {"Authorization": f"Bearer {self.token}"} if self.token else {}

    def using(self, token):
        return Client(self.url, token, self._session)

    def close(self):
        self._session.close()

    def request(self, method, path, json=None, headers=None, **options):
        headers = self.credential | (headers or {})
        return self._session.request(
            method, self.url + path, json=json, headers=headers, timeout=PATIENCE, **options
        )

    get = partialmethod(request, "GET")
    post = partialmethod(request, "POST")
    put = partialmethod(request, "PUT")
    delete = partialmethod(request, "DELETE")

    def begin_post(self, path, body=None, headers=None):
        """A connection of its own, on which the request is sent and nothing is yet read."""
        connection = HTTPConnection(urlsplit(self.url).netloc, timeout=PATIENCE)
        connection.request("POST", path, body, self.credential | (headers or {}))
        return closing(connection)

    def login(self, account):
        return self.post("/v1/auth/login", {"email": account.email, "password": account.password})

    def add_project(self, **fields):
        return expect(self.post("/v1/projects", {"name": "Tests"} | fields), 201)

    def with_new_key(self, **fields):
        """The same user, calling with the key of a new project."""
        return self.using(self.add_project(**fields)["api_key"])

    def add_assistant(self, model, **fields):
        body = {"name": "Tutor", "default_logical_model": str(model)} | fields
        return expect(self.post("/v1/assistants", body), 201)["assistant_id"]

    def add_conversation(self, **fields):
        return expect(self.post("/v1/conversations", fields), 201)["id"]

    def read(self, path, **query):
        return expect(self.get(path, params=query), 200)

    def listed(self, path, field, **query):
        """One field of each item on a page."""
        return [item[field] for item in self.read(path, **query)["items"]]

    def usage(self, requests):
        """The totals, once the ledger has this many requests."""
        eventually(lambda: self.read("/v1/usage")["total"]["requests"] == requests)
        return self.read("/v1/usage")["total"]

    def listed_models(self):
        return {model["id"]: model for model in expect(self.get("/v1/models"), 200)["data"]}

    def chat(self, model, messages=GREETING, headers=None, **fields):
        """The HTTP response to a chat completion; a stream is left unread."""
        body = {"model": model and str(model), "messages": messages} | fields
        return self.post("/v1/chat/completions", body, headers, stream=fields.get("stream", False))

    def open_stream(self, model, messages=GREETING, **fields):
        fields = {"stream": True, "stream_options": {"include_usage": True}} | fields
        return ChatStream(self.chat(model, messages, **fields))

    def ask(self, model, messages=GREETING, stream=False, **fields):
        """The outcome of a chat completion, in one shape whether it was streamed or not."""
        if stream:
            return self.open_stream(model, messages, **fields).finish()
        return Answer.from_body(self.chat(model, messages, **fields))

    def interrupt(self, request_id):
        return self.post("/v1/interrupt", {"requestId": request_id})

    def openai(self):
        """The official SDK, with only its address and key changed."""
        return openai.OpenAI(
            base_url=f"{self.url}/v1",
            api_key=self.token,
            max_retries=0,
            timeout=3 * PATIENCE,
            http_client=openai.DefaultHttpxClient(trust_env=False, verify=NO_CERTIFICATES),
        )
