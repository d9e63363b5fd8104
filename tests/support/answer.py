"""What a client of chat completions ends up with."""

import json
from dataclasses import dataclass, field

from tests.support.sse import EventStream


@dataclass
class Answer:
    """The first choice of a completion, folded the way SDKs fold a stream."""

    status: int
    headers: dict
    text: str = ""
    reasoning: str = ""
    reasoning_details: list = field(default_factory=list)
    tool_calls: list = field(default_factory=list)
    finish: str = None
    usage: dict = None
    error: dict = None

    @classmethod
    def from_body(cls, response):
        answer = cls(response.status_code, response.headers)
        answer.add(response.json())
        return answer

    @property
    def calls(self):
        """Each tool call as its name and parsed arguments."""
        functions = [call["function"] for call in self.tool_calls]
        return [(function["name"], json.loads(function["arguments"])) for function in functions]

    @property
    def tokens(self):
        return self.usage and (self.usage["prompt_tokens"], self.usage["completion_tokens"])

    def add(self, payload):
        self.error = payload.get("error") or self.error
        self.usage = payload.get("usage") or self.usage
        for choice in payload.get("choices", []):
            if choice["index"] == 0:
                self.finish = choice.get("finish_reason") or self.finish
                self._add_delta(choice.get("message") or choice["delta"])

    def _add_delta(self, delta):
        self.text += delta.get("content") or ""
        self.reasoning += delta.get("reasoning_content") or ""
        self.reasoning_details += delta.get("reasoning_details") or []
        for call in delta.get("tool_calls") or []:
            index = call.get("index", len(self.tool_calls))
            if index == len(self.tool_calls):
                self.tool_calls.append(
                    {"id": call["id"], "function": {"name": "", "arguments": ""}}
                )
            for key in ("name", "arguments"):
                self.tool_calls[index]["function"][key] += call["function"].get(key) or ""


class ChatStream:
    """A streamed completion that a test reads at its own pace."""

    def __init__(self, response):
        self.response = response
        self.events = EventStream(response)
        self.answer = Answer(response.status_code, response.headers)
        self.chunks = []
        self.is_done = False

    @property
    def run_id(self):
        return self.response.headers["X-Run-Id"]

    def read_until(self, text):
        """Read no further than it takes to have received exactly this text."""
        assert self.response.ok, self.response.text
        while self.answer.text != text:
            event = next(self.events, None)
            assert event, f"the stream ended with {self.answer}"
            self._add(event)
        return self

    def finish(self):
        if not self.response.ok:
            return Answer.from_body(self.response)
        for event in self.events:
            self._add(event)
        assert self.is_done or self.answer.error, "the stream ended without [DONE] or an error"
        return self.answer

    def close(self):
        self.events.close()

    def _add(self, event):
        assert not self.is_done, f"{event} came after [DONE]"
        if event.data == "[DONE]":
            self.is_done = True
        else:
            self.chunks.append(event.json())
            self.answer.add(self.chunks[-1])
