"""Counts a chat request's tokens without answering it."""

from dataclasses import dataclass

from core import files, tokens
from core.events import Usage
from core.request import ChatRequest, ClientRequest
from engine.admission import Ticket
from engine.catalogue.lookup import Catalogue
from engine.catalogue.routes import Route
from engine.files.attaching import Attacher
from engine.generation.adapting import LoadFiles
from engine.learning.bandit import AUTO
from engine.outbound import Outbound, TokenCount
from providers.failures import UpstreamError
from providers.translate import translate


@dataclass
class TokenCounter:
    catalogue: Catalogue
    attacher: Attacher
    load_files: LoadFiles
    outbound: Outbound

    def count(self, asked: ClientRequest, model_name: str, ticket: Ticket) -> Usage:
        """The count of the first vendor that speaks the request's dialect, or else an estimate."""
        owner = ticket.accounts.owner
        messages = self.attacher.attached(owner, asked.messages)
        request = files.placed(ChatRequest.of(asked, messages=messages))
        routes: list[Route] = []
        if model_name != AUTO:
            model = self.catalogue.resolve(model_name)
            ticket.admit_free(model)
            if request.has_files:
                request = self.load_files(request, model.routes[0])
            routes = [route for route in model.routes if route.target.dialect == request.dialect]
        for route in routes:
            try:
                wanted = TokenCount(translate(request, route.target, stream=False))
                if counted := self.outbound.send(owner, route, wanted):
                    return Usage(counted)
            except UpstreamError as failure:
                if failure.fault.is_client_error:
                    raise failure.public() from None
        return Usage(tokens.in_request(request), estimated=True)
