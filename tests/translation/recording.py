"""A vendor's response, byte for byte, and what a client should make of it."""

import json
from dataclasses import dataclass, field

from tests.support.script import Head
from tests.support.server import REPOSITORY

FOLDER = REPOSITORY.parent / "shared" / "providers"


@dataclass(frozen=True)
class Outcome:
    text: str = ""
    reasoning: str = ""
    calls: list = field(default_factory=list)
    finish: str = "stop"
    tokens: tuple = None

    @classmethod
    def of(cls, answer):
        finish = "error" if answer.error else answer.finish
        return cls(answer.text, answer.reasoning, answer.calls, finish, answer.tokens)


@dataclass(frozen=True)
class Recording:
    name: str
    dialect: str
    vendor: str
    is_streamed: bool
    head: Head
    body: bytes
    outcome: Outcome


def real_recordings():
    """Traffic recorded from real vendors. It is kept beside the repository, if at all."""
    paths = (path for part in ("recordings", "clouds") for path in (FOLDER / part).glob("*.json"))
    return [_load(path) for path in sorted(paths)]


def _load(path):
    case = json.loads(path.read_bytes())
    wanted = case["expect"]
    tokens = (wanted["input_tokens"], wanted["output_tokens"])
    return Recording(
        name=path.stem,
        dialect=case["dialect"],
        vendor=case["provider"],
        is_streamed=case["stream"],
        head=Head(case["status"], case["content_type"], case.get("headers") or {}),
        body=path.with_suffix(".body").read_bytes(),
        outcome=Outcome(
            text=wanted["text"],
            reasoning=wanted["reasoning"],
            calls=[(call["name"], call["arguments"]) for call in wanted["tool_calls"]],
            finish=wanted["finish"],
            tokens=None if None in tokens else tokens,
        ),
    )


@dataclass(frozen=True)
class Sampler:
    """Writes recordings of one dialect. Keyword arguments are the fields of the outcome."""

    dialect: str
    vendor: str

    def streamed(self, name, *frames, **outcome):
        return self._make(name, True, Head(), b"".join(frames), outcome)

    def whole(self, name, body, **outcome):
        return self._make(name, False, Head(200, "application/json"), body, outcome)

    def failed(self, name, status, body, content_type="application/json"):
        return self._make(name, False, Head(status, content_type), body, {"finish": "error"})

    def _make(self, name, is_streamed, head, body, outcome):
        name = f"sample-{self.vendor}-{name}"
        body = body if isinstance(body, bytes) else json.dumps(body, indent=2).encode()
        outcome = Outcome(**outcome)
        return Recording(name, self.dialect, self.vendor, is_streamed, head, body, outcome)
