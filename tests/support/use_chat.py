"""A page that uses `useChat`: it keeps the messages, and builds a reply from its chunks."""

import json
from contextlib import suppress
from uuid import uuid4

from tests.support.client import expect
from tests.support.sse import EventStream

REMOTE = ("toolName", "toolMetadata", "providerExecuted")
OUTCOME = ("input", "output", "errorText")


class Page:
    def __init__(self, caller, model, chat_id=None, **body):
        self.caller, self.id = caller, chat_id or uuid4().hex[:16]
        self.body = {"model": str(model)} | body
        self.messages, self.chunks, self.to_run = [], [], []

    @property
    def texts(self):
        return [text_of(message) for message in self.messages]

    def stored(self):
        return self.caller.read(f"/api/chat/{self.id}/messages")

    def reload(self):
        self.messages = self.stored()
        return self

    def add(self, text, *parts, **fields):
        parts = [*parts, {"type": "text", "text": text}]
        self.messages.append({"id": uuid4().hex[:16], "role": "user", "parts": parts} | fields)

    def send(self, text, *parts, until=None, **fields):
        self.add(text, *parts, **fields)
        return self.read(self.post(), until)

    def edit(self, position, text):
        message_id = self.messages[position]["id"]
        del self.messages[position:]
        self.add(text, id=message_id)
        return self.read(self.post(messageId=message_id))

    def regenerate(self, position=-1):
        del self.messages[position:]
        return self.read(self.post(trigger="regenerate-message"))

    def answer(self, call_id, **outcome):
        self.tool_part(call_id).update({"state": "output-available"} | outcome)

    def decide(self, call_id, approved, **more):
        approval = self.tool_part(call_id)["approval"] | {"approved": approved} | more
        self.tool_part(call_id).update(state="approval-responded", approval=approval)

    def submit(self, until=None):
        return self.read(self.post(messageId=self.messages[-1]["id"]), until)

    def resume(self):
        response = self.caller.get(f"/api/chat/{self.id}/stream", stream=True)
        return response.status_code != 204 and self.read(response, is_replay=True)

    def stop(self):
        return expect(self.caller.post(f"/api/chat/{self.id}/stop"), 200)["stopped"]

    def post(self, headers=None, **fields):
        body = {"id": self.id, "messages": self.messages, "trigger": "submit-message"}
        return self.caller.post("/api/chat", body | self.body | fields, headers, stream=True)

    def tool_part(self, call_id):
        return [part for part in self.messages[-1]["parts"] if part.get("toolCallId") == call_id][
            -1
        ]

    def read(self, response, until=None, is_replay=False):
        """To the stream's end, or until the reply has this text."""
        assert response.status_code == 200, response.text
        assert response.headers["x-vercel-ai-ui-message-stream"] == "v1"
        self.run_id, self._events = response.headers["X-Run-Id"], EventStream(response)
        self.chunks, self._open, self._is_replay = [], {}, is_replay
        return self.read_on(until)

    def read_on(self, until=None):
        for event in self._events:
            if event.data == "[DONE]":
                return self
            self.chunks.append(event.json())
            self._apply(self.chunks[-1])
            if until and until in self.texts[-1]:
                return self
        raise AssertionError("the stream ended without [DONE]")

    def _apply(self, chunk):
        kind, _, stage = chunk["type"].rpartition("-")
        if chunk["type"] == "start":
            if self.messages and self.messages[-1]["id"] == chunk["messageId"]:
                self.messages[-1]["parts"] *= not self._is_replay
            else:
                self.messages.append({"id": chunk["messageId"], "role": "assistant", "parts": []})
        message = self.messages[-1]
        if "messageMetadata" in chunk:
            message["metadata"] = chunk["messageMetadata"]
        if kind in ("text", "reasoning"):
            self._write(kind, stage, chunk)
        elif chunk["type"].startswith("tool-"):
            self._use_tool(chunk)
        elif chunk["type"] in ("start-step", "file"):
            message["parts"].append(chunk if chunk["type"] == "file" else {"type": "step-start"})

    def _write(self, kind, stage, chunk):
        if stage == "start":
            self._open[chunk["id"]] = {"type": kind, "text": ""}
            self.messages[-1]["parts"].append(self._open[chunk["id"]])
        elif stage == "delta":
            self._open[chunk["id"]]["text"] += chunk["delta"]
        else:
            self._open.pop(chunk["id"])["state"] = "done"

    def _use_tool(self, chunk):
        call_id = chunk.get("toolCallId") or next(
            part["toolCallId"]
            for part in self.messages[-1]["parts"]
            if part.get("approval", {}).get("id") == chunk["approvalId"]
        )
        stage = chunk["type"].removeprefix("tool-")
        is_known = any(part.get("toolCallId") == call_id for part in self.messages[-1]["parts"])
        if stage == "input-start" or not is_known:
            remote = {name: chunk[name] for name in REMOTE if chunk.get("dynamic")}
            kind = "dynamic-tool" if remote else f"tool-{chunk['toolName']}"
            self.messages[-1]["parts"].append({"type": kind, "toolCallId": call_id, **remote})
            self._open[call_id] = ""
        part = self.tool_part(call_id)
        if stage == "input-delta":
            self._open[call_id] += chunk["inputTextDelta"]
            with suppress(ValueError):
                part["input"] = json.loads(self._open[call_id])
        elif stage == "approval-request":
            part.update(state="approval-requested", approval={"id": chunk["approvalId"]})
        elif stage == "approval-response":
            self.decide(call_id, chunk["approved"])
        elif stage != "input-start":
            self.to_run += [call_id] * (stage == "input-available" and "dynamic" not in chunk)
            part.update({name: chunk[name] for name in OUTCOME if name in chunk})
            part["state"] = stage.replace("input-error", "output-error")
            if stage != "output-denied":
                part.pop("approval", None)


def text_of(message):
    return "".join(part["text"] for part in message["parts"] if part["type"] == "text")
