"""The five chat APIs behind one face, so that a test can be run through each."""

from dataclasses import dataclass

from tests.support import envelopes
from tests.support.answer import ChatStream
from tests.support.client import expect
from tests.support.messages import user
from tests.support.run_stream import RunStream, follow_message


@dataclass(frozen=True)
class Turn:
    run_id: str
    conversation: str
    reply: str


class Api:
    """`post` sends a message and leaves the answer unread; `reply` reads it to the end."""

    invalid = 400

    def __str__(self):
        return type(self).__name__.lower()

    def add_conversation(self, caller):
        return caller.add_conversation()

    def send(self, caller, model, text, conversation=None, **fields):
        conversation = conversation or self.add_conversation(caller)
        response = self.post(caller, model, text, conversation, **fields)
        reply = self.reply(caller, response)
        return Turn(response.headers["X-Run-Id"], response.headers["X-Conversation-ID"], reply)

    def history(self, caller, conversation):
        return [(row["role"], row["content"]) for row in self.rows(caller, conversation)]


class Gateway(Api):
    error = staticmethod(envelopes.gateway_error)

    def post(self, caller, model, text, conversation, **fields):
        return caller.chat(model, [user(text)], conversation_id=conversation, stream=True, **fields)

    def reply(self, _caller, response):
        return ChatStream(response).read_until("").finish().text

    def rows(self, caller, conversation):
        return caller.read(f"/v1/chat/sessions/{conversation}/messages")["data"]["messages"]


class Lite(Api):
    error = staticmethod(envelopes.lite_error)

    def post(self, caller, model, text, conversation, **fields):
        body = {"role": "user", "content": text, "model": str(model), "stream": True} | fields
        return caller.post(f"/v1/conversations/{conversation}/messages", body, stream=True)

    def reply(self, _caller, response):
        return RunStream(response).finish().text

    def rows(self, caller, conversation):
        return caller.read(f"/lite/v1/conversations/{conversation}/messages")


class Assistants(Api):
    error = staticmethod(envelopes.resource_error)

    def post(self, caller, model, text, conversation, **fields):
        body = {"content": text} | ({"override_logical_model": str(model)} if model else {})
        return caller.post(f"/v1/conversations/{conversation}/messages", body | fields)

    def reply(self, _caller, response):
        return expect(response, 200)["message"]["content"]

    def rows(self, caller, conversation, **query):
        page = caller.read(f"/v1/conversations/{conversation}/messages", limit=100, **query)
        return page["items"][::-1]

    def history(self, caller, conversation, **query):
        rows = self.rows(caller, conversation, **query)
        return [(row["role"], row["content"]["text"]) for row in rows]


class Messages(Api):
    """Has no route that shows history."""

    invalid = 422
    error = staticmethod(envelopes.messages_error)

    def post(self, caller, model, text=None, conversation=None, **fields):
        body = {"model": model and str(model), "text": text, "conversation_id": conversation}
        given = {name: value for name, value in body.items() if value is not None}
        return caller.post("/api/v1/messages", given | fields)

    def start(self, caller, model, text="Hello", conversation=None, **fields):
        return expect(self.post(caller, model, text, conversation, **fields), 202)["message_id"]

    def complete(self, caller, *message, **fields):
        """All the events of a new message."""
        return follow_message(caller, self.start(caller, *message, **fields)).finish()

    def reply(self, caller, response):
        return follow_message(caller, expect(response, 202)["message_id"]).finish().text


class Agent(Api):
    error = staticmethod(envelopes.agent_error)

    def add_conversation(self, caller):
        """Titled, or else the model would be asked for a title after its reply."""
        return caller.add_conversation(title="Titled")

    def post(self, caller, model, text, conversation=None, **fields):
        body = {"message": text, "model": model and str(model), "conversation_id": conversation}
        return caller.post("/api/v1/agent/chat", body | fields, stream=True)

    def reply(self, _caller, response):
        return ChatStream(response).read_until("").finish().text

    def rows(self, caller, conversation):
        path = "/api/v1/agent/conversation-history"
        return caller.read(path, conversation_id=conversation)["data"]

    def retry(self, caller, model, conversation, source, text=None, **extra):
        """Make another version of `source`: a user's row and the assistant's row after it."""
        extra = retrying(source[0]["id"], source[1]["id"]) | extra
        return self.send(caller, model, text or source[0]["content"], conversation, extra=extra)


def retrying(question_id, answer_id):
    return {
        "request_mode": "retry",
        "retry_group_id": f"group-{question_id}",
        "retry_from_user_message_id": question_id,
        "retry_from_assistant_message_id": answer_id,
    }


def exchange(*texts):
    """A history in which the user and the assistant take turns."""
    return [(("user", "assistant")[index % 2], text) for index, text in enumerate(texts)]


ALL = GATEWAY, LITE, ASSISTANTS, MESSAGES, AGENT = (
    Gateway(),
    Lite(),
    Assistants(),
    Messages(),
    Agent(),
)
WITH_HISTORY = (GATEWAY, LITE, ASSISTANTS, AGENT)
