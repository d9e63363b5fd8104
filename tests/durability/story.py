"""One stored reply, and the three places that must agree on it."""

from dataclasses import dataclass

from tests.support.apis import LITE, exchange
from tests.support.run_stream import RunStream, follow_run

QUESTION = "Tell me"


@dataclass
class Story:
    conversation: str
    live: RunStream
    question: str = QUESTION

    @classmethod
    def begin(cls, caller, model, question=QUESTION, **conversation):
        conversation = caller.add_conversation(**conversation)
        return cls(
            conversation, RunStream(LITE.post(caller, model, question, conversation)), question
        )

    @property
    def run_id(self):
        return self.live.headers["X-Run-Id"]

    def until(self, text):
        self.live.read_until(text)
        return self

    def resumed(self, caller):
        """What the client has once it has reconnected, and read to the end."""
        return self.live.text + follow_run(caller, self.run_id, self.live.cursor).finish().text

    def detail(self, caller):
        return caller.read(f"/v1/runs/{self.run_id}")

    def seams(self, caller):
        attempts = self.detail(caller)["attempts"]
        return [attempt["seam"] for attempt in attempts if attempt["seam"] is not None]

    def assert_stored(self, caller, text, status="succeeded"):
        assert follow_run(caller, self.run_id).finish().text == text
        assert LITE.history(caller, self.conversation) == exchange(self.question, text)
        assert self.detail(caller)["status"] == status
