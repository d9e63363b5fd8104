"""Translation without a server: no process, connection or database.

The four dialects' own views parse a request and render its reply. In place of a run, one call goes
straight through the writer to a scripted upstream, whose bytes come back through the reader.
Nothing is authorized, stored, retried or remembered. This is the tables' only door to the product.
"""

import io
from functools import cache
from unittest import mock

import requests
from msgspec.structs import replace

from access.caller import Caller
from blueprints.gateway import anthropic, chat_completions, gemini, responses
from blueprints.http.api import Api
from blueprints.http.application import Application, render_error
from core.clock import now
from core.errors import RejoinderError
from core.events import Began, Ended, Failure
from core.messages import Message
from core.request import ChatRequest
from engine.catalogue.routes import Route, target_of
from engine.conversations.runs import StartedRun
from engine.generation.attempts import Attempts, MidStreamError
from engine.outbound import Outbound
from engine.responses.service import _joined
from engine.runs.log import RunLog, Subscription
from models.accounts import User
from models.catalogue import Entry, Provider
from models.runs import RunInfo
from providers.client import Client as ProviderClient
from providers.failures import UpstreamError
from schemas.http.resent import ItemCache
from storage.encryption import Vault
from tests.support.catalogue import VENDOR_OF, Model, unique
from tests.support.client import Client, Session
from tests.support.dialects import CHAT
from tests.support.script import Cut, Head
from tests.support.upstream import Request, Upstream

_CALLER = Caller(User(id="someone"))
_VAULT = Vault("a secret")


class Translator:
    """It is its own catalogue, and `api` calls it as a `Client` calls a server."""

    def __init__(self):
        self._routes = {}
        self._upstreams = {}
        self._providers = ProviderClient()
        assert hasattr(self._providers.transport, "_send")
        self._providers.transport._send = self._send
        session = Session()
        session.mount("http://", _Views())
        self.api = Client("http://translator.invalid", "a-key", session)

    def add(self, vendor=None, dialect=None, name=None, entry=None, **base_config):
        """Like `Catalogue.add`. Of `entry`, only `modelConfig` counts."""
        vendor, name = vendor or VENDOR_OF[dialect or CHAT], name or unique("model")
        upstream, key, number = Upstream(vendor), unique("sk"), len(self._upstreams) + 1
        config = {"baseURL": upstream.url, "dialect": dialect} | base_config
        provider = Provider(
            id=number, kind=vendor, name=vendor, config=config, encrypted_key=_VAULT.encrypt(key)
        )
        settings = (entry or {}).get("modelConfig", {})
        row = Entry(id=number, provider=provider, key=name, type="nlp", config=settings)
        self._routes[name] = Route.to(row, target_of(provider, _VAULT))
        self._upstreams[upstream.url] = upstream
        return Model(name, number, number, key, upstream)

    def __enter__(self):
        _services().chat.start = self._start_chat
        _services().responses.start = self._start_response
        return self

    def __exit__(self, *_):
        self.clear()

    def clear(self):
        self._routes.clear()
        while self._upstreams:
            self._upstreams.popitem()[1].close()

    def _start_chat(self, _context, wanted):
        return self._call(wanted.model, ChatRequest.of(wanted.request), wanted.stream)

    def _start_response(self, _context, body, *_):
        instructions = body.params.instructions
        lead = [Message.of("system", instructions)] if instructions else []
        messages = (*lead, *_joined(body.items))
        request = replace(body.params.request, messages=messages, has_our_prompt=bool(lead))
        return self._call(body.model, request, body.stream)

    def _call(self, name, request, stream):
        events, failure = [Began()], None
        try:
            attempts = Attempts(Outbound(self._providers), _CALLER.owner, [], stream)
            events.extend(attempts.make(self._routes[name], request))  # up to a failure
        except MidStreamError as error:
            failure = Failure.of(error.failure.public())
        except UpstreamError as error:
            failure = Failure.of(error.public())
        except RejoinderError as error:
            failure = Failure.of(error)
        events.append(Ended("failed" if failure else "succeeded", now(), failure))
        info = RunInfo(_CALLER.owner, name, "a request")
        return StartedRun(info, lambda: Subscription(RunLog(events)), request=request)

    def _send(self, request, target, _proxies):
        sent = Request(request.method, request.path_url, request.headers, request.body, 0)
        steps = list(self._upstreams[target.base_url].steps_for(sent))
        head = steps.pop(0) if isinstance(steps[0], Head) else Head()
        headers = {"Content-Type": head.content_type} | head.headers
        response = _response(head.status, headers, _Chunks(steps))
        response.raw.headers = response.headers
        return response


class _Chunks(io.RawIOBase):
    """A vendor's body: each read gives one step of its script."""

    def __init__(self, steps):
        self._steps = iter(steps)

    def read1(self, *_, **__):
        step = next(self._steps, Cut.END)
        assert step is Cut.END or isinstance(step, bytes), f"{step!r} needs a connection"
        return b"" if step is Cut.END else step


class _Views(requests.adapters.BaseAdapter):
    def send(self, request, **_):
        answer = (
            _application()
            .test_client()
            .open(
                request.path_url,
                method=request.method,
                headers=dict(request.headers),
                data=request.body,
                buffered=True,
            )
        )
        return _response(answer.status_code, answer.headers, io.BytesIO(answer.data))

    def close(self):
        pass


def _response(status, headers, body):
    response = requests.Response()
    response.status_code, response.raw = status, body
    response.headers.update(headers)
    return response


def _raise(error):
    raise error


@cache
def _services():
    services = mock.MagicMock()
    services.credentials.resolve.return_value = _CALLER
    services.responses.answer_approvals.return_value = None
    return services


@cache
def _application():
    app = Application()
    app.extensions |= {"rejoinder": _services(), "resent_items": ItemCache()}
    # A crash fails the test with its own traceback, and not as a 500.
    app.config["PROPAGATE_EXCEPTIONS"] = True
    app.register_error_handler(Exception, _raise)
    app.register_error_handler(RejoinderError, render_error)
    Api(app, [one.blueprint for one in (chat_completions, responses, anthropic, gemini)])
    return app
