"""Tries a catalogue entry against its real vendor, by the path that a caller's request takes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from msgspec.structs import replace

from core.errors import RejoinderError
from core.json import to_json
from core.messages import Message, Text, ToolResult
from core.owner import Owner
from core.reply import Reply
from core.request import ChatRequest, Thinking, Tool
from engine.catalogue.routes import Route
from engine.generation.attempts import Attempts, MidStreamError
from engine.outbound import Outbound
from providers.catalogue.facts import Facts
from providers.failures import UpstreamError
from providers.tasks import Task

_TOKENS = 4000  # room for a model that thinks first
_NOBODY = Owner("", None)  # the texts are our own
_GREETING = ChatRequest((Message.of("user", "Say OK."),), max_tokens=_TOKENS)
_CLOCK = Tool(
    "clock",
    "Tells the time in a city.",
    {"type": "object", "properties": {"city": {"type": "string"}}, "required": ["city"]},
)
_SUM = "What is 17 times 23, less 4 squared? Think, and then give only the number."

Result = tuple[bool | None, str]  # None if a check neither passed nor failed; and the details


@dataclass
class LiveCheck:
    """It stores nothing: no charge, and nothing that it learns from a refusal."""

    outbound: Outbound
    route: Route
    _learned: list[Facts] = field(default_factory=list)

    def outcomes(self) -> Iterator[tuple[str, *Result]]:
        checks: dict[str, Callable[[], Result]] = {}
        if self.route.entry.type == "nlp":
            checks = {"text": self._text, "streaming": lambda: self._text(stream=True)}
            checks |= {"a tool call": self._tool_call, "reasoning": self._reasoning}
        elif self.route.entry.type == "embedding":
            checks = {"embedding": self._embedding}
        for name, check in checks.items():
            try:
                yield name, *check()
            except MidStreamError as error:
                yield name, False, error.failure.message
            except (UpstreamError, RejoinderError) as error:
                yield name, False, error.message
                if name == "text":
                    return  # the others would fail alike
        if self._learned:
            yield "adapted to", None, to_json(self._learned)

    def _text(self, stream: bool = False) -> Result:
        text = self._ask(_GREETING, stream).message.text.strip()
        return bool(text), "" if text else "The reply was empty."

    def _tool_call(self) -> Result:
        """The whole loop, as many vendors refuse only its second call."""
        if self.route.facts.takes_tools is False:
            return None, "The model takes no tools."
        question = Message.of("user", "What time is it in Oslo? Use the clock.")
        request = replace(_GREETING, messages=(question,), tools=(_CLOCK,))
        calling = self._ask(request).message
        if not calling.tool_calls:
            return None, "The model answered without calling the tool."
        results = tuple(ToolResult(call.id, (Text("09:41"),)) for call in calling.tool_calls)
        self._ask(replace(request, messages=(question, calling, Message("tool", results))))
        return True, ""

    def _reasoning(self) -> Result:
        if self.route.facts.reasons is False:
            return None, "The model does not reason."
        question = (Message.of("user", _SUM),)
        reply = self._ask(replace(_GREETING, messages=question, thinking=Thinking(True, "low")))
        if reply.message.reasoning or reply.usage.reasoning:
            return True, ""
        return None, "The model answered, but showed no reasoning."

    def _embedding(self) -> Result:
        self.outbound.send(_NOBODY, self.route, Task("embeddings", {"input": "OK"}))
        return True, ""

    def _ask(self, request: ChatRequest, stream: bool = True) -> Reply:
        attempts = Attempts(
            self.outbound, _NOBODY, [], stream, _remember=lambda _, new: self._learned.extend(new)
        )
        return Reply(attempts.make(self.route.adapted(*self._learned), request))
